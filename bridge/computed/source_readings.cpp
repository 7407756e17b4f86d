#include "bridge/computed/source_readings.h"

#include <algorithm>

namespace meterbridge::computed {
namespace {

/// What a group that is polled continuously is taken to have.
constexpr Duration continuous_period = 1s;

/// Leaves room for two lost polls, or for a neighbour's timeouts if the period is short.
Duration max_age(Duration period) { return std::max<Duration>(3 * period, period + 5s); }

}  // namespace

Instant SourceReadings::Source::stale_at() const {
    return reading && period ? reading->taken_at + max_age(*period) : Instant::max();
}

void SourceReadings::add_source(const config::Device& device, size_t group) {
    const auto rate = device.rate(group);
    auto& period = sources_[{device.name(), group}].period;
    if (const auto* duration = std::get_if<Duration>(&rate)) period = *duration;
    if (std::holds_alternative<model::Continuously>(rate)) period = continuous_period;
    if (period) shortest_period_ = std::min(*period, shortest_period_.value_or(*period));
}

std::vector<GroupKey> SourceReadings::keys() const {
    std::vector<GroupKey> keys;
    for (const auto& [key, source] : sources_) keys.push_back(key);
    return keys;
}

void SourceReadings::add(const ReadingPtr& reading) {
    const auto found = sources_.find({reading->device->name(), reading->group});
    if (found == sources_.end()) return;
    auto& added = found->second;
    added.reading = reading;
    added.has_reported = added.is_new = true;

    const auto period = shortest_period_.value_or(continuous_period);
    // A slower source waits for the next round, and after a start all wait for the last meter's first poll.
    auto due = reading->taken_at + (added.period == shortest_period_ ? period / 2 : period * 3 / 2);
    bool is_complete = true;
    for (const auto& [key, source] : sources_) {
        if (!source.has_reported) due = std::max(due, started_at_ + max_age(period));
        is_complete &= source.has_reported && (source.is_new || source.period != shortest_period_);
    }
    due_at_ = std::min(due_at_, is_complete ? reading->taken_at : due);
}

void SourceReadings::forget(const std::string& device) {
    for (auto place = sources_.lower_bound({device, 0}); place != sources_.end() && place->first.first == device;
         ++place) {
        place->second.reading.reset();
        place->second.has_reported = true;
        due_at_ = Instant::min();
    }
}

std::pair<WallTime, Instant> SourceReadings::begin_round(const Clock& clock) {
    const auto now = clock.now();
    const Reading* newest = nullptr;
    due_at_ = Instant::max();
    for (auto& [key, source] : sources_) {
        const bool is_new = std::exchange(source.is_new, false) && source.reading;
        if (is_new && (!newest || source.reading->taken_at > newest->taken_at)) newest = source.reading.get();
        if (source.stale_at() > now) due_at_ = std::min(due_at_, source.stale_at());
    }
    // The wall clock may have been stepped since that reading.
    const auto at = newest ? newest->taken_at : now;
    return {clock.wall() - (now - at), at};
}

const Reading* SourceReadings::current(const config::Device& device, size_t group, Instant now) const {
    const auto& source = sources_.at({device.name(), group});
    return now < source.stale_at() ? source.reading.get() : nullptr;
}

model::Value SourceReadings::value(const config::Device& device, size_t point, Instant now) const {
    const auto* reading = current(device, device.point(point).group, now);
    return reading ? reading->value(point) : model::Value();
}

}  // namespace meterbridge::computed
