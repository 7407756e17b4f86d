#pragma once

#include <optional>
#include <vector>

#include "bridge/config/read_plan.h"
#include "bridge/config/resolved_config.h"
#include "bridge/modbus/client.h"
#include "bridge/poll/late_reply_tracker.h"

namespace meterbridge::poll {

/// Tracks whether one device is online. Three consecutive failed requests make it offline, and any reply makes it
/// online. An offline device is sent probes, which are short reads, at intervals that double from 1 s up to 25 s.
///
/// Waiting for a dead device leaves the line idle. So after its first timeout, a device gets only about twice its usual
/// reply time. It may have become slower, though, so now and then it gets a long probe, with the full timeout. That is
/// every third probe, or while other devices are online, one that LongProbes has given a turn. A command, or a sign of
/// life, gets it one out of turn.
///
/// Some meters ignore short reads, and answer only whole blocks. So until a device has answered a short read, its long
/// probes are requests of its polls. If that is what it answers, it gets only that probe while it is offline.
class DeviceAvailability {
public:
    enum class State { unknown, online, offline };

    /// The least time before a long probe while other devices are online, counted in the device's timeouts.
    static constexpr int timeouts_between_long_probes = 20;

    DeviceAvailability(const config::BusDevice& device, const config::WireCost& cost);

    /// Call it if the addresses of the device have changed.
    void choose_probes(const config::BusDevice& device);

    State state() const { return state_; }
    /// After a failure, the device is not polled until this time, so that the other devices on the bus get their turn.
    Instant suspended_until() const { return suspended_until_; }
    /// When an offline device is next probed.
    Instant probe_at() const;
    /// From when an offline device is waiting for its turn to get a long probe.
    Instant long_probe_wanted_at() const { return long_probe_wanted_at_; }
    /// The device's longest recent reply time. Empty if the device has never replied.
    std::optional<Duration> reply_time() const { return reply_time_; }

    /// Returns a probe whose reply cannot be confused with a pending late reply. If there is no such probe, returns the
    /// one that a broken connection has just cut off, or else the one whose pending reply expires first.
    modbus::Request probe(const LateReplyTracker& late_replies, Instant now) const;
    /// The time from which there is a probe whose reply cannot be confused with a pending late reply.
    Instant safe_probe_at(const LateReplyTracker& late_replies) const;
    /// The timeout for the next request of a poll.
    Duration poll_timeout() const;
    /// The timeout for the next probe. `others`, the longest reply time on the bus, stands in for the usual reply time
    /// of a device that has never replied.
    Duration probe_timeout(std::optional<Duration> others, Instant now) const;

    /// Says whether other devices are online, and if so, when this one gets its next long probe.
    void share_line(bool others_are_online, Instant long_probe_at);
    /// A user's command is waiting for the device.
    void expect_for_command();
    /// A relay's switch-back is waiting for the device. Call it at each attempt.
    void expect_for_switch_back();
    /// Another device's reply was garbled after this time, perhaps by a late reply of this one.
    void suspect_collision(Instant since, Instant now);
    /// Records a request that went unanswered while the gateway may have been busy. It does not count as a failure.
    void excused(bool was_silent);
    /// Whether every request since the last reply, and at least one, was excused.
    bool is_excused() const { return is_excused_; }

    /// Records a reply to `request` that took `delay` to arrive.
    void answered(const modbus::Request& request, Duration delay);
    /// Records a request that got no reply within `timeout`. `was_silent` is false if a gateway or the port has failed.
    /// Returns whether the request was a long probe.
    bool failed(Instant now, Duration timeout, bool was_silent);
    /// Records a reply that came after its request had failed. If only a shortened timeout has made it late, the device
    /// is asked again at once, and gets enough time.
    void answered_late(Instant at);
    /// Makes the device offline without waiting for its third failure.
    void give_up(Instant now);
    /// Suspends polling of the device until the given time.
    void suspend(Instant until) { suspended_until_ = until; }
    /// Marks the device offline immediately, because its port is closed. It is probed as soon as the port is open
    /// again.
    void mark_offline();

private:
    bool is_third_probe() const { return failures_ % 3 == 2; }
    bool is_long_probe(Instant now) const;

    Duration timeout_;
    std::vector<modbus::Request> probes_;
    std::optional<modbus::RegisterRange> block_probe_;  ///< empty once a short probe has been answered
    bool prefers_block_probe_ = false;
    State state_ = State::unknown;
    int failures_ = 0;  ///< consecutive
    std::optional<Duration> reply_time_;
    Instant suspended_until_;
    Duration probe_interval_{};
    Instant probe_at_;

    // The last failed request.
    Instant asked_at_;
    Duration waited_{};
    bool was_silent_ = false;  ///< false again after a reply

    bool is_excused_ = false;
    bool may_shorten_timeout_ = false;

    bool shares_line_ = false;
    Instant long_probe_wanted_at_;
    Instant long_probe_at_ = Instant::max();        ///< by the turns of LongProbes
    Instant extra_long_probe_at_ = Instant::max();  ///< out of turn
    Instant full_timeout_ended_at_;
    Instant may_suspect_collision_at_;
};

}  // namespace meterbridge::poll
