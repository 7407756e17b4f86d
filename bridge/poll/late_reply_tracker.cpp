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
    first_reply_.reset();
    unknown_pending_until_ = std::max(unknown_pending_until_, now + max_reply_delay(timeout));
}

void LateReplyTracker::keep_pending(Instant now, Duration timeout) {
    for (auto& [signature, pending] : pending_) pending.lost_at = now + max_reply_delay(timeout);
}

Instant LateReplyTracker::lost_at(const modbus::Request& request) const {
    const auto pending = pending_.find(signature_of(request));
    return pending == pending_.end() ? Instant::min() : pending->second.lost_at;
}

uint64_t LateReplyTracker::pending_since(const modbus::Request& request) const {
    const auto pending = pending_.find(signature_of(request));
    return pending == pending_.end() ? 0 : pending->second.oldest_request;
}

Instant LateReplyTracker::all_lost_at() const {
    auto last = replies_needed_ > 0 ? unknown_pending_until_ : Instant();
    for (const auto& [signature, pending] : pending_) last = std::max(last, pending.lost_at);
    return last;
}

/// Whether `reply`, which was received for `request`, could also be one of the pending replies.
bool LateReplyTracker::matches_pending(const modbus::Request& request, const modbus::Reply& reply, Instant now) const {
    // An exception reply has no size or address, so it could belong to any request with the same function code.
    const bool is_exception = reply.status == modbus::ReplyStatus::exception;
    return std::ranges::any_of(pending_, [&](const auto& entry) {
        const auto& [signature, pending] = entry;
        const bool matches = is_exception ? signature.function == request.function : signature == signature_of(request);
        return matches && pending.lost_at > now;
    });
}

void LateReplyTracker::add_pending(const ReplySignature& signature, Instant now, Duration timeout) {
    auto& pending = pending_[signature];
    pending.newest_request = ++last_request_;
    if (pending.oldest_request == 0 || pending.lost_at <= now) pending.oldest_request = last_request_;
    pending.lost_at = now + max_reply_delay(timeout);
}

void LateReplyTracker::forget_pending_before(uint64_t request) {
    std::erase_if(pending_, [&](const auto& entry) { return entry.second.newest_request < request; });
}

bool LateReplyTracker::record_outcome(const modbus::Request& request, const modbus::Reply& reply, Instant now,
                                      Duration timeout) {
    if (reply.status == modbus::ReplyStatus::not_sent) return true;
    const auto signature = signature_of(request);
    const bool replied = modbus::is_reply(reply.status);
    const bool ambiguous = replied && matches_pending(request, reply, now);
    const bool unambiguous = replied && !ambiguous;
    const bool shows_signature = reply.status == modbus::ReplyStatus::ok;
    if (replies_needed_ > 0 && (unambiguous || (shows_signature && first_reply_ != signature))) {
        --replies_needed_;
        first_reply_ = signature;
    }
    const bool answers_our_request = !may_have_unknown_pending(now);
    if (unambiguous && answers_our_request) {
        pending_.clear();
        return true;
    }
    if (shows_signature && answers_our_request) forget_pending_before(pending_since(request));
    // Either nothing arrived, or what arrived may have been an older reply. The real reply may still come.
    add_pending(signature, now, timeout);
    return !ambiguous;
}

}  // namespace meterbridge::poll
