#pragma once

#include "bridge/poll/polled_device.h"

namespace meterbridge::poll {

/// Rations the long probes of one bus: those that wait the full timeout for an offline meter, in case it has come back
/// slower than it was. The line is idle meanwhile, so while another meter is online, the offline ones take turns. Long
/// probes then take at most a twentieth of the time, and are at least 30 s apart, however many meters are dead.
class LongProbes {
public:
    /// Call it when an offline meter has not answered within its full `timeout`.
    void record_failure(Instant now, Duration timeout);
    /// Gives the next turn to the meter that has waited longest. Call it after a failure or a change of availability.
    void assign_turn(PolledDevices& meters) const;

private:
    Instant next_at_;
};

}  // namespace meterbridge::poll
