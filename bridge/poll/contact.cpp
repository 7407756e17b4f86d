#include "bridge/poll/contact.h"

#include <algorithm>

#include "bridge/poll/planner.h"

namespace meterbridge {
namespace {

constexpr int failures_for_offline = 3;

/// After this long, a reply is taken to be lost.
Duration longest_delay(Duration timeout) { return std::max<Duration>(2s, 4 * timeout); }

}  // namespace

LateReplyTracker::ReplySignature LateReplyTracker::signature_of(const Request& request) {
    return {request.function, request.is_write() ? request.address : static_cast<int>(reply_body_size(request))};
}

void LateReplyTracker::assume_replies_pending(Instant now, Duration timeout) {
    proofs_wanted_ = 2;
    unproven_until_ = std::max(unproven_until_, now + longest_delay(timeout));
}

Instant LateReplyTracker::lost_at(const Request& request) const {
    const auto late_reply = until_.find(signature_of(request));
    return late_reply == until_.end() ? Instant::min() : late_reply->second;
}

bool LateReplyTracker::record_outcome(const Request& request, const Reply& reply, Instant now, Duration timeout) {
    if (reply.status == ReplyStatus::not_sent) return true;
    const bool replied = is_reply(reply.status);
    // An exception has the same shape for every request of its function.
    const bool doubtful = std::ranges::any_of(until_, [&](const auto& late_reply) {
        const bool alike = reply.status == ReplyStatus::exception ? std::get<0>(late_reply.first) == request.function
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

DeviceAvailability::DeviceAvailability(const Device& device)
    : unit_(device.settings.address), timeout_(device.settings.timeout), probes_(plan_probes(*device.register_map)) {}

Request DeviceAvailability::probe(const LateReplyTracker& late_reply) const {
    const auto lost_at = [&](const RegisterRange& read) { return late_reply.lost_at(read_request(unit_, read)); };
    return read_request(unit_, *std::ranges::min_element(probes_, {}, lost_at));
}

Duration DeviceAvailability::probe_timeout(std::optional<Duration> others) const {
    const auto known = reply_time_ ? reply_time_ : others;
    if (state_ != State::offline || !known || failures_ % 3 == 2) return timeout_;
    return std::min(timeout_, 2 * *known + 15ms);
}

void DeviceAvailability::answered(Duration delay) {
    reply_time_ = std::max(delay, reply_time_.value_or(0s) * 15 / 16);
    state_ = State::online;
    failures_ = 0;
    rest_until_ = {};
}

void DeviceAvailability::failed(Instant now) {
    rest_until_ = now + timeout_ / 2;
    if (++failures_ < failures_for_offline && state_ != State::offline) return;
    state_ = State::offline;
    probe_at_ = now + std::min<Duration>(1s * (1 << std::clamp(failures_ - failures_for_offline, 0, 5)), 25s);
}

void DeviceAvailability::mark_offline() {
    state_ = State::offline;
    failures_ = failures_for_offline - 1;
    probe_at_ = {};
}

}  // namespace meterbridge
