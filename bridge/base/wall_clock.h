#pragma once

#include <functional>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

/// How far the wall clock can be trusted. Many small boards have no battery-backed clock: they boot with a wrong time,
/// and NTP corrects it later in one step.
enum class WallClockStatus {
    unset,           ///< certainly wrong: it shows a date before this program was written
    unsynchronised,  ///< perhaps wrong: the date is possible, but no time service confirms it
    synchronised,
};

WallClockStatus wall_clock_status(const Clock& clock);
/// Whether `time` can only have come from a clock that is WallClockStatus::unset.
bool is_unset(WallTime time);

/// Notices when the wall clock is stepped, and tells the parts that have stored wall-clock times.
class WallClockMonitor {
public:
    /// `step` is positive if the clock was put forward.
    using Listener = std::function<void(Duration step)>;

    explicit WallClockMonitor(const Clock& clock);

    void subscribe(Listener listener) { listeners_.push_back(std::move(listener)); }
    /// Calls the listeners if the wall clock has stepped by a second or more since they were last called.
    void check();

private:
    const Clock& clock_;
    Duration offset_;  ///< the wall clock minus the monotonic clock
    std::vector<Listener> listeners_;
};

}  // namespace meterbridge
