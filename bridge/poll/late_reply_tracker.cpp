#include "bridge/poll/late_reply_tracker.h"

#include <algorithm>

namespace meterbridge::poll {

namespace {

/// A reply that has not arrived after this time counts as lost.
Duration max_reply_delay(Duration timeout) { return std::max<Duration>(2s, 4 * timeout); }

}  // namespace

LateReplyTracker::ReplySignature LateReplyTracker::signature_of(const modbus::Request& request) {
    return {request.function,
            request.is_write() ? request.address : static_cast<int>(modbus::reply_body_size(request))};
}

void LateReplyTracker::assume_replies_pending(Instant now, Duration timeout) {
    replies_needed_ = 2;
    unknown_pending_until_ = std::max(unknown_pending_until_, now + max_reply_delay(timeout));
}

void LateReplyTracker::keep_pending(Instant now, Duration timeout) {
    for (auto& [signature, until] : pending_until_) until = now + max_reply_delay(timeout);
}

Instant LateReplyTracker::lost_at(const modbus::Request& request) const {
    const auto pending = pending_until_.find(signature_of(request));
    return pending == pending_until_.end() ? Instant::min() : pending->second;
}

Instant LateReplyTracker::all_lost_at() const {
    auto last = replies_needed_ > 0 ? unknown_pending_until_ : Instant();
    for (const auto& [signature, until] : pending_until_) last = std::max(last, until);
    return last;
}

/// Whether `reply`, which was received for `request`, could also be one of the pending replies.
bool LateReplyTracker::matches_pending(const modbus::Request& request, const modbus::Reply& reply, Instant now) const {
    // An exception reply has no size or address, so it could belong to any request with the same function code.
    const bool is_exception = reply.status == modbus::ReplyStatus::exception;
    return std::ranges::any_of(pending_until_, [&](const auto& pending) {
        const auto& [signature, until] = pending;
        const bool matches = is_exception ? signature.function == request.function : signature == signature_of(request);
        return matches && until > now;
    });
}

bool LateReplyTracker::record_outcome(const modbus::Request& request, const modbus::Reply& reply, Instant now,
                                      Duration timeout) {
    if (reply.status == modbus::ReplyStatus::not_sent) return true;
    const bool answers_repeat = reply.status == modbus::ReplyStatus::ok && repeats_cut_off_read(request);
    cut_off_read_.reset();
    if (reply.status == modbus::ReplyStatus::port_error && !request.is_write() && lost_at(request) <= now)
        cut_off_read_ = request.range();

    const bool replied = modbus::is_reply(reply.status);
    const bool ambiguous = replied && !answers_repeat && matches_pending(request, reply, now);
    const bool unambiguous = replied && !ambiguous;
    if (unambiguous && replies_needed_ > 0) --replies_needed_;
    const bool has_caught_up = unambiguous && !may_have_unknown_pending(now);
    if (has_caught_up) pending_until_.clear();
    // If nothing arrived, or what arrived may have been an older reply, the real reply may still come.
    if (!has_caught_up || answers_repeat) pending_until_[signature_of(request)] = now + max_reply_delay(timeout);
    return !ambiguous;
}

}  // namespace meterbridge::poll
