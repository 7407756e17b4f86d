#pragma once

#include <map>
#include <optional>

#include "bridge/store/store.h"

namespace meterbridge::store {

/// Corrects the `time` of readings and events that were stored while the wall clock was wrong.
///
/// A board without a battery clock boots in 2018, polls for a minute, and only then gets the time from NTP. So a
/// message from an unsynchronised clock is stored with its time on the monotonic clock. For each boot, the store also
/// keeps the best reading of both clocks together, called the reference. On delivery, the message's time is worked out
/// from that. No message is rewritten on the disk, and the correction survives a reboot.
class TimeCorrector {
public:
    explicit TimeCorrector(const WallClock& wall_clock) : wall_clock_(wall_clock) {}

    void restore(const ClockReferences& stored);

    /// For a message about something that happened at `instant`, when the wall clock showed `time`. Empty if that time
    /// can be trusted.
    std::optional<Uptime> uptime_if_doubtful(WallTime time, Instant instant) const;
    /// Reads the clocks. Returns the new reference if it has to be stored.
    std::optional<Timestamp> update();
    void correct(StoredMessage& message) const;

private:
    const WallClock& wall_clock_;
    ClockReferences references_;
};

}  // namespace meterbridge::store
