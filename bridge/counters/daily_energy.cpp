#include "bridge/counters/daily_energy.h"

#include <algorithm>

namespace meterbridge::counters {

namespace {

/// The longest gap across midnight in which the load is taken to be even. It covers a jump that is being confirmed.
constexpr Duration max_interpolated_gap = 15min;
/// If a step of the clock skips midnight, a reading from this soon after it stands for it.
constexpr Duration max_lateness = 1min;
/// A smaller step of the wall clock makes little difference to today's energy.
constexpr Duration max_midnight_error = 5min;

std::optional<Midnight> find_midnight(const DayStart& day, const Level& from, const Level& to, Duration poll_period) {
    if (from.at > day.at + max_lateness) return std::nullopt;
    if (from.at >= day.at || from.value == to.value) return Midnight{day.time, from.value, day.synchronised};
    const auto gap = to.at - from.at;
    if (gap > std::max(max_interpolated_gap, 2 * poll_period)) return std::nullopt;
    const double share_before_midnight = to_seconds(day.at - from.at) / to_seconds(gap);
    return Midnight{day.time, from.value + (to.value - from.value) * share_before_midnight, day.synchronised};
}

}  // namespace

std::optional<DayStart> day_start(const WallClock& wall_clock, const model::TimeZone& zone, bool had_time_service,
                                  WallTime time, Instant at) {
    // A machine that had a time service before the restart probably has the wrong time until it has one again.
    const auto status = wall_clock.status();
    if (status == WallClockStatus::unset || (had_time_service && !wall_clock.is_settled())) return std::nullopt;
    const auto midnight = model::local_midnight(time, zone);
    return DayStart{midnight, at - (time - midnight), status == WallClockStatus::synchronised};
}

bool update_midnight(std::optional<Midnight>& midnight, const DayStart& day, const std::optional<Level>& from,
                     const Level& to, Duration poll_period) {
    // The clock may have been ahead for too short a time for its steps to be noticed.
    if (day.synchronised && midnight && midnight->time > day.time) midnight.reset();
    if (!from || (midnight && midnight->time == day.time)) return false;
    const auto found = find_midnight(day, *from, to, poll_period);
    if (found) midnight = found;
    return found.has_value();
}

bool step_disproves(const Midnight& midnight, bool is_from_this_run, Duration step, const WallClock& wall_clock) {
    if (std::chrono::abs(step) <= max_midnight_error) return false;
    const bool was_corrected = !midnight.synchronised && wall_clock.status() == WallClockStatus::synchronised;
    const bool is_yet_to_come = is_from_this_run && midnight.time > wall_clock.clock().wall();
    return was_corrected || is_yet_to_come;
}

}  // namespace meterbridge::counters
