#pragma once

#include "bridge/core/device_state.h"
#include "bridge/counters/counter_guard.h"
#include "bridge/model/meter_time.h"

namespace meterbridge::counters {

/// The start of the day in which a reading was taken.
struct DayStart {
    WallTime time;
    Instant at;  ///< the same on the monotonic clock
    bool synchronised = false;
};

/// The start of the day of a reading at `time` and `at`. Empty if the wall clock cannot be trusted.
std::optional<DayStart> day_start(const WallClock& wall_clock, const model::TimeZone& zone, bool had_time_service,
                                  WallTime time, Instant at);

/// Sets `midnight` to the continuous value at the start of the day, if it is not known yet and two consecutive readings
/// show it. `from` is empty if the time of the earlier one is unknown. Returns whether it was set.
bool update_midnight(std::optional<Midnight>& midnight, const DayStart& day, const std::optional<Level>& from,
                     const Level& to, Duration poll_period);

/// Whether a step of the wall clock shows that it was not midnight. `is_from_this_run` is false for a stored one.
bool step_disproves(const Midnight& midnight, bool is_from_this_run, Duration step, const WallClock& wall_clock);

}  // namespace meterbridge::counters
