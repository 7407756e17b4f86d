#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <optional>

#include "bridge/modbus/pdu.h"

namespace meterbridge::poll {

/// Tracks the replies that one Modbus unit may still send after their requests have timed out.
///
/// An RTU reply to a read does not say which registers it holds. It shows only the function code and the size, which
/// together are called its signature here. A late reply can therefore be mistaken for the reply to a later request:
///
///     1. Read 6 registers of voltages.    Timeout.
///     2. Read 6 registers of currents.    The voltages arrive now, and would be published as currents.
///
/// The tracker remembers the signature from step 1, so `is_ambiguous` is true for step 2, and the poller first sends
/// a probe with a different signature:
///
///     1. Read 6 registers of voltages.    Timeout. The signature (function 3, 6 registers) is pending.
///     2. Probe: read 2 registers.         A reply of 6 registers does not match. The reply of 2 registers does.
///     3. Read 6 registers of currents.    Safe, because nothing is pending any more.
///
/// A unit answers requests in order, so once it has answered the probe, no older reply can follow.
class LateReplyTracker {
public:
    /// Call this when taking over a bus, because the previous master may have left a request of any signature
    /// unanswered. Every request then counts as unsafe until the unit has sent two replies with different signatures
    /// (the first could be the old reply), or until an old reply can no longer arrive.
    void assume_replies_pending(Instant now, Duration timeout);

    /// Whether a late reply could be mistaken for the reply to `request`.
    bool is_ambiguous(const modbus::Request& request, Instant now) const {
        return may_have_unknown_pending(now) || pending_until_.contains(signature_of(request));
    }
    /// Whether a reply to the previous master may still arrive.
    bool may_have_unknown_pending(Instant now) const { return replies_needed_ > 0 && now < unknown_pending_until_; }
    Instant unknown_lost_at() const { return unknown_pending_until_; }
    /// Starts the time of all pending replies afresh, because their requests may have waited in a gateway until now.
    void keep_pending(Instant now, Duration timeout);
    /// The time at which the pending reply with the signature of `request` counts as lost. Returns `Instant::min()` if
    /// no such reply is pending.
    Instant lost_at(const modbus::Request& request) const;
    /// Whether `request` repeats the last request, a read that was cut off by a broken connection, and whose signature
    /// was not pending before. Its reply may belong to either attempt, but has the right registers in both cases, and
    /// rules out all older replies.
    ///
    /// This must not be extended to timeouts. A slow meter would then be asked faster than it answers, until its
    /// replies come so late that they count as lost, and are taken for those to other requests.
    bool repeats_cut_off_read(const modbus::Request& request) const {
        return !request.is_write() && cut_off_read_ == request.range();
    }
    /// The time from which no pending reply can arrive any more.
    Instant all_lost_at() const;

    /// Records the outcome of `request`. Returns false if the reply may belong to an earlier request. Such a reply
    /// shows that the unit is alive, but its data must not be used.
    bool record_outcome(const modbus::Request& request, const modbus::Reply& reply, Instant now, Duration timeout);

private:
    /// What a reply shows of its request.
    struct ReplySignature {
        uint8_t function = 0;
        int size_or_address = 0;  ///< the reply's size for a read; for a write, the address that the reply repeats
        auto operator<=>(const ReplySignature&) const = default;
    };
    static ReplySignature signature_of(const modbus::Request& request);

    bool matches_pending(const modbus::Request& request, const modbus::Reply& reply, Instant now) const;

    std::map<ReplySignature, Instant> pending_until_;  ///< when each pending reply counts as lost
    std::optional<modbus::RegisterRange> cut_off_read_;

    // Set by `assume_replies_pending`.
    int replies_needed_ = 0;
    Instant unknown_pending_until_;
};

}  // namespace meterbridge::poll
