// What `accept_reading` does with a counter's new reading:
//
//   state         the reading                               published  next state
//   -----------   ---------------------------------------   ---------  -------------------------------------------
//   trusted       follows from the trusted level            yes        trusted
//   trusted       drops or jumps                            null       doubting, with the reading as the candidate
//   doubting      follows from the trusted level again      yes        trusted: it was a glitch
//   doubting      follows from the candidate                null       doubting
//   doubting      the same, after `confirm_time`            yes        trusted, with a `counter_reset` event
//   doubting      follows from neither                      null       doubting, with a new candidate
//   either        drops or jumps while a jump is expected   yes        trusted, with a `counter_reset` event

#include "bridge/poll/counter_guard.h"

#include <algorithm>
#include <cmath>

#include "bridge/base/log.h"

namespace meterbridge::poll {

namespace {

/// Some meters update their counters only now and then, so one reading may add this much more time's energy.
constexpr Duration counter_update_delay = 1min;
/// A stored baseline that is this old is a little too low, but still catches a drop to zero after a crash.
constexpr Duration save_interval = 15min;

}  // namespace

CounterGuard::CounterGuard(config::BusDevicePtr device, const Baselines& stored, Instant now, WallTime wall)
    : device_(std::move(device)), max_power_(device_->settings.counters.max_power) {
    for (const auto& [name, baseline] : stored) {
        const auto age = std::clamp<Duration>(wall - baseline.time, 0s, 3650 * 24h);
        if (const auto point = device_->find_point(name)) counters_[*point].trusted = {baseline.value, now - age};
    }
}

bool CounterGuard::is_plausible_change(const model::Point& point, const Level& from, const Level& to) const {
    const double change = to.value - from.value;
    if (change < 0 && point.counter == model::Counter::rising) return false;
    // The smallest change that the meter can show. A 32-bit float has 23 bits after its leading one.
    const double resolution = point.field.is_float
                                  ? std::abs(from.value) * 0x1p-23
                                  : std::abs(model::number_in(point.field.scale.constant()).value_or(1));
    const double max_kilowatt_hours = max_power_ / 1000 * to_seconds(to.at - from.at + counter_update_delay) / 3600;
    return std::abs(change) <= max_kilowatt_hours + 2 * resolution;
}

bool CounterGuard::accept_reading(const model::Point& point, CounterState& counter, const Level& level, WallTime time,
                                  std::vector<Event>& events) {
    const bool jump_expected = counter.jump_expected_until.has_value();
    if (jump_expected && *counter.jump_expected_until <= level.at) counter.jump_expected_until.reset();

    // As time passes, a large jump from the trusted level starts to look like real consumption. To prevent that, a
    // reading that is nearer to the candidate counts as the candidate's.
    const bool continues_candidate =
        counter.candidate && is_plausible_change(point, *counter.candidate, level) &&
        std::abs(level.value - counter.candidate->value) < std::abs(level.value - counter.trusted.value);
    // A counter that stepped back a little is right again once it has passed its old value.
    const bool caught_up =
        continues_candidate && counter.candidate->value < counter.trusted.value && level.value >= counter.trusted.value;

    if ((continues_candidate && !caught_up) || !is_plausible_change(point, counter.trusted, level)) {
        const auto confirm_time = device_->settings.counters.confirm_time;
        if (!counter.candidate && !jump_expected) {
            log_warning(
                "{}: {} went from {} to {} {}; it is null until it returns, or the new level has lasted {}. If the "
                "load is that large, raise counters.max_power.",
                device_->name(), point.name, format_number(counter.trusted.value), format_number(level.value),
                point.unit, format_duration(confirm_time));
        }
        if (!continues_candidate) counter.candidate_since = level.at;
        counter.candidate = level;
        if (!jump_expected && level.at - counter.candidate_since < confirm_time) return false;
        events.push_back({.device = device_,
                          .time = time,
                          .type = "counter_reset",
                          .fields = {{"point", point.name}, {"from", counter.trusted.value}, {"to", level.value}}});
        save_soon(level.at);
    }
    if (level.value != counter.trusted.value && !save_at_) save_at_ = level.at + save_interval;
    counter.trusted = level;
    counter.candidate.reset();
    return true;
}

std::vector<Event> CounterGuard::filter(Reading& reading, Instant now) {
    const auto& points = device_->groups()[reading.group].points;
    std::vector<Event> events;
    for (size_t i = 0; i < points.size(); ++i) {
        const auto& point = device_->point(points[i]);
        const auto value = model::number_in(reading.values[i]);
        if (!value) continue;
        // If the site is seen to draw more than a quarter of the limit, raise the limit, so that real use is not held
        // back.
        if (point.role == model::Role::active_power || point.role == model::Role::apparent_power)
            max_power_ = std::max(max_power_, std::min(4 * std::abs(*value), 1e10));
        if (point.counter == model::Counter::no) continue;
        const auto [counter, is_first_reading] = counters_.try_emplace(points[i], CounterState{{*value, now}});
        if (is_first_reading) save_soon(now);
        if (!accept_reading(point, counter->second, {*value, now}, reading.time, events)) reading.values[i] = {};
    }
    return events;
}

void CounterGuard::expect_jump(Instant now) {
    for (auto& [point, counter] : counters_)
        counter.jump_expected_until = now + device_->model().limits.read_back_timeout;
}

std::optional<Baselines> CounterGuard::take_baselines_if_due(Instant now, WallTime wall) {
    if (save_at_ && now < *save_at_) return std::nullopt;
    return take_baselines_if_changed(now, wall);
}

std::optional<Baselines> CounterGuard::take_baselines_if_changed(Instant now, WallTime wall) {
    if (!save_at_) return std::nullopt;
    save_at_.reset();
    Baselines baselines;
    for (const auto& [point, counter] : counters_)
        baselines[device_->point(point).name] = {counter.trusted.value, wall - (now - counter.trusted.at)};
    return baselines;
}

}  // namespace meterbridge::poll
