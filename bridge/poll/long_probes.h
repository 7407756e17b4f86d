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
    /// A gateway that is still busy after a short timeout may drop the next request, which then costs a full one.
    /// Shortening more timeouts gains nothing there, so from now on each meter is treated as if it were alone.
    void record_request_lost_in_gateway() { gateway_loses_requests_ = true; }
    /// Gives the next turn to the meter that has waited longest. Call it after a failure or a change of availability.
    void assign_turn(PolledDevices& meters) const;

private:
    Instant next_at_;
    bool gateway_loses_requests_ = false;
};

}  // namespace meterbridge::poll
