#pragma once

#include "bridge/core/device_state.h"
#include "bridge/counters/counter_guard.h"

namespace meterbridge::counters {

/// The start of the day in which a reading was taken.
struct DayStart {
    WallTime time;
    Instant at;  ///< the same on the monotonic clock
    bool synchronised = false;
};

/// The continuous value at the start of the day, if two consecutive believed readings show it. `from` and `to` hold the
/// continuous values of those readings.
std::optional<Midnight> find_midnight(const DayStart& day, const Level& from, const Level& to, Duration poll_period);

}  // namespace meterbridge::counters
