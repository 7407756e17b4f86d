#pragma once

#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "bridge/config/resolved_config.h"
#include "bridge/modbus/client.h"
#include "bridge/poll/late_reply_tracker.h"

namespace meterbridge::poll {

/// Whether one device is answering, and how to ask when it may not be.
class DeviceAvailability {
public:
    enum class State { unknown, online, offline };

    explicit DeviceAvailability(const config::BusDevice& device);

    State state() const { return state_; }
    /// Polls wait until then after a failure, so that the others on the bus get their turn.
    Instant rest_until() const { return rest_until_; }
    /// When an offline device is next probed.
    Instant probe_at() const { return probe_at_; }
    /// The longest that it has lately taken to reply, if it ever has.
    std::optional<Duration> reply_time() const { return reply_time_; }

    /// A short read that no owed reply could pass for, if there is one.
    modbus::Request probe(const LateReplyTracker& late_reply) const;
    /// A dead meter gets little more than the time that it, or else `others` on its bus, used to need. Every third
    /// probe waits in full, in case it has become slower.
    Duration probe_timeout(std::optional<Duration> others) const;

    void answered(Duration delay);
    void failed(Instant now);
    void rest(Instant until) { rest_until_ = until; }
    /// Offline at once, as its port is gone; it is probed as soon as there is one again.
    void mark_offline();

private:
    uint8_t unit_;
    Duration timeout_;
    std::vector<modbus::RegisterRange> probes_;
    State state_ = State::unknown;
    int failures_ = 0;
    std::optional<Duration> reply_time_;
    Instant rest_until_;
    Instant probe_at_;
};

}  // namespace meterbridge::poll
