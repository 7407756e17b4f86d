#include "bridge/poll/late_reply_tracker.h"

#include <algorithm>

namespace meterbridge::poll {

namespace {

/// After this long, a reply is taken to be lost.
Duration longest_delay(Duration timeout) { return std::max<Duration>(2s, 4 * timeout); }

}  // namespace

LateReplyTracker::ReplySignature LateReplyTracker::signature_of(const modbus::Request& request) {
    return {request.function,
            request.is_write() ? request.address : static_cast<int>(modbus::reply_body_size(request))};
}

void LateReplyTracker::assume_replies_pending(Instant now, Duration timeout) {
    proofs_wanted_ = 2;
    unproven_until_ = std::max(unproven_until_, now + longest_delay(timeout));
}

Instant LateReplyTracker::lost_at(const modbus::Request& request) const {
    const auto late_reply = until_.find(signature_of(request));
    return late_reply == until_.end() ? Instant::min() : late_reply->second;
}

bool LateReplyTracker::record_outcome(const modbus::Request& request, const modbus::Reply& reply, Instant now,
                                      Duration timeout) {
    if (reply.status == modbus::ReplyStatus::not_sent) return true;
    const bool replied = modbus::is_reply(reply.status);
    // An exception has the same shape for every request of its function.
    const bool doubtful = std::ranges::any_of(until_, [&](const auto& late_reply) {
        const bool alike = reply.status == modbus::ReplyStatus::exception
                               ? std::get<0>(late_reply.first) == request.function
                               : late_reply.first == signature_of(request);
        return alike && late_reply.second > now;
    });
    if (replied && !doubtful && proofs_wanted_ > 0) --proofs_wanted_;
    if (replied && !doubtful && !is_unproven(now)) {
        until_.clear();
    } else {
        until_[signature_of(request)] = now + longest_delay(timeout);
    }
    return !(replied && doubtful);
}

}  // namespace meterbridge::poll
