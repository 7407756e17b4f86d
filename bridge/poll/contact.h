#pragma once

#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "bridge/mapping/site.h"
#include "bridge/modbus/line.h"

namespace meterbridge {

/// The replies that a unit still owes. An RTU reply names no address, so one that comes after its timeout would pass
/// for the answer to any later request of the same function and size. A unit answers in order: once it has answered
/// a request of another shape, nothing older is to come.
class LateReplyTracker {
public:
    /// The line's last master may have left a reply of any shape outstanding. It takes answers of two shapes, or the
    /// time after which any reply is lost, to rule that out.
    void assume_replies_pending(Instant now, Duration timeout);

    /// Whether an owed reply could pass for the one to `request`.
    bool could_pass_for(const Request& request, Instant now) const {
        return is_unproven(now) || until_.contains(signature_of(request));
    }
    /// When the owed reply of that shape is taken to be lost for good; the distant past if none is owed.
    Instant lost_at(const Request& request) const;

    /// Notes the outcome of `request`. False if the reply may have been an older one's, and proves only life.
    bool record_outcome(const Request& request, const Reply& reply, Instant now, Duration timeout);

private:
    using ReplySignature = std::tuple<uint8_t, int>;
    static ReplySignature signature_of(const Request& request);

    bool is_unproven(Instant now) const { return proofs_wanted_ > 0 && now < unproven_until_; }

    std::map<ReplySignature, Instant> until_;
    int proofs_wanted_ = 0;
    Instant unproven_until_;
};

/// Whether one device is answering, and how to ask when it may not be.
class DeviceAvailability {
public:
    enum class State { unknown, online, offline };

    explicit DeviceAvailability(const Device& device);

    State state() const { return state_; }
    /// Polls wait until then after a failure, so that the others on the bus get their turn.
    Instant rest_until() const { return rest_until_; }
    /// When an offline device is next probed.
    Instant probe_at() const { return probe_at_; }
    /// The longest that it has lately taken to reply, if it ever has.
    std::optional<Duration> reply_time() const { return reply_time_; }

    /// A short read that no owed reply could pass for, if there is one.
    Request probe(const LateReplyTracker& late_reply) const;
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
    std::vector<RegisterRange> probes_;
    State state_ = State::unknown;
    int failures_ = 0;
    std::optional<Duration> reply_time_;
    Instant rest_until_;
    Instant probe_at_;
};

}  // namespace meterbridge
