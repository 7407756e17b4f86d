#include "bridge/poll/counter_guard.h"

#include <algorithm>
#include <cmath>

#include "bridge/base/log.h"

namespace meterbridge::poll {
namespace {

/// Meters may book their energy in batches.
constexpr Duration booking_delay = 1min;
/// An older baseline is lower, so it still catches a fall to zero; and the disk is spared.
constexpr Duration save_interval = 15min;

}  // namespace

CounterGuard::CounterGuard(config::BusDevicePtr device, const Baselines& stored, Instant now, WallTime wall)
    : device_(std::move(device)), max_power_(device_->settings.counters.max_power) {
    for (const auto& [name, baseline] : stored) {
        const auto age = std::clamp<Duration>(wall - baseline.time, 0s, 3650 * 24h);
        if (const auto point = device_->register_map->find_point(name))
            watches_[*point].trusted = {baseline.value, now - age};
    }
}

bool CounterGuard::follows(const model::Point& point, const Level& from, const Level& to) const {
    const double change = to.value - from.value;
    if (change < 0 && point.counter == model::Counter::rising) return false;
    const double step = point.field.is_float ? std::abs(from.value) * 0x1p-23
                                             : std::abs(model::number_in(point.field.scale.constant()).value_or(1));
    const double kilowatt_hours = max_power_ / 1000 * to_seconds(to.at - from.at + booking_delay) / 3600;
    return std::abs(change) <= kilowatt_hours + 2 * step;
}

bool CounterGuard::accept_reading(const model::Point& point, CounterState& watch, const Level& level, WallTime time,
                                  std::vector<Event>& events) {
    const bool excused = watch.jump_expected_until.has_value();
    if (watch.jump_expected_until <= level.at) watch.jump_expected_until.reset();
    // Waiting must not make a leap plausible: a rival level stays one for as long as it is the nearer.
    const bool continues_candidate =
        watch.candidate && follows(point, *watch.candidate, level) &&
        std::abs(level.value - watch.candidate->value) < std::abs(level.value - watch.trusted.value);
    const bool caught_up =
        continues_candidate && watch.candidate->value < watch.trusted.value && level.value >= watch.trusted.value;
    if ((continues_candidate && !caught_up) || !follows(point, watch.trusted, level)) {
        if (!watch.candidate && !excused) {
            log_warning(
                "{}: {} went from {} to {} {}; it is null until it returns, or the new level has lasted {}. If the "
                "load is that large, raise counters.max_power.",
                device_->name(), point.name, format_number(watch.trusted.value), format_number(level.value), point.unit,
                format_duration(device_->settings.counters.confirm_time));
        }
        if (!continues_candidate) watch.candidate_since = level.at;
        watch.candidate = level;
        if (!excused && level.at - watch.candidate_since < device_->settings.counters.confirm_time) return false;
        events.push_back({device_,
                          time,
                          "counter_reset",
                          false,
                          {{"point", point.name}, {"from", watch.trusted.value}, {"to", level.value}}});
        save_at_ = level.at;
    }
    if (level.value != watch.trusted.value) save_at_ = std::min(save_at_, level.at + save_interval);
    watch.trusted = level;
    watch.candidate.reset();
    return true;
}

std::vector<Event> CounterGuard::filter(Reading& reading, Instant now) {
    const auto& register_map = *device_->register_map;
    const auto& points = register_map.groups[reading.group].points;
    std::vector<Event> events;
    for (size_t i = 0; i < points.size(); ++i) {
        const auto& point = register_map.points[points[i]];
        const auto value = model::number_in(reading.values[i]);
        if (!value) continue;
        // A plant that is seen to draw more than the limit raises it.
        if (point.role == model::Role::active_power || point.role == model::Role::apparent_power)
            max_power_ = std::max(max_power_, std::min(4 * std::abs(*value), 1e10));
        if (point.counter == model::Counter::no) continue;
        const auto [watch, first] = watches_.try_emplace(points[i], CounterState{{*value, now}});
        if (first) save_at_ = now;
        if (!accept_reading(point, watch->second, {*value, now}, reading.time, events)) reading.values[i] = {};
    }
    return events;
}

void CounterGuard::expect_jump(Instant now) {
    for (auto& [point, watch] : watches_)
        watch.jump_expected_until = now + device_->register_map->model.limits.read_back_timeout;
}

std::optional<Baselines> CounterGuard::take_unsaved(Instant now, WallTime wall, bool final) {
    if (final ? save_at_ == Instant::max() : now < save_at_) return std::nullopt;
    save_at_ = Instant::max();
    Baselines baselines;
    for (const auto& [point, watch] : watches_) {
        baselines[device_->register_map->points[point].name] = {watch.trusted.value, wall - (now - watch.trusted.at)};
    }
    return baselines;
}

}  // namespace meterbridge::poll
