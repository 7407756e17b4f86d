#include "bridge/poll/contact.h"

#include <algorithm>

#include "bridge/poll/planner.h"

namespace meterbridge {
namespace {

constexpr int failures_for_offline = 3;

/// After this long, a reply is taken to be lost.
Duration longest_delay(Duration timeout) { return std::max<Duration>(2s, 4 * timeout); }

}  // namespace

OwedReplies::Shape OwedReplies::shape_of(const Request& request) {
    return {request.function, request.is_write() ? request.address : static_cast<int>(reply_body_size(request))};
}

void OwedReplies::take_over(Instant now, Duration timeout) {
    proofs_wanted_ = 2;
    unproven_until_ = std::max(unproven_until_, now + longest_delay(timeout));
}

Instant OwedReplies::lost_at(const Request& request) const {
    const auto owed = until_.find(shape_of(request));
    return owed == until_.end() ? Instant::min() : owed->second;
}

bool OwedReplies::settle(const Request& request, const Reply& reply, Instant now, Duration timeout) {
    if (reply.outcome == Outcome::not_sent) return true;
    const bool replied = is_reply(reply.outcome);
    // An exception has the same shape for every request of its function.
    const bool doubtful = std::ranges::any_of(until_, [&](const auto& owed) {
        const bool alike = reply.outcome == Outcome::refused ? std::get<0>(owed.first) == request.function
                                                             : owed.first == shape_of(request);
        return alike && owed.second > now;
    });
    if (replied && !doubtful && proofs_wanted_ > 0) --proofs_wanted_;
    if (replied && !doubtful && !is_unproven(now)) {
        until_.clear();
    } else {
        until_[shape_of(request)] = now + longest_delay(timeout);
    }
    return !(replied && doubtful);
}

Contact::Contact(const Device& device)
    : unit_(device.settings.address), timeout_(device.settings.timeout), probes_(plan_probes(*device.profile)) {}

Request Contact::probe(const OwedReplies& owed) const {
    const auto lost_at = [&](const Extent& read) { return owed.lost_at(read_request(unit_, read)); };
    return read_request(unit_, *std::ranges::min_element(probes_, {}, lost_at));
}

Duration Contact::probe_timeout(std::optional<Duration> others) const {
    const auto known = reply_time_ ? reply_time_ : others;
    if (state_ != State::offline || !known || failures_ % 3 == 2) return timeout_;
    return std::min(timeout_, 2 * *known + 15ms);
}

void Contact::answered(Duration delay) {
    reply_time_ = std::max(delay, reply_time_.value_or(0s) * 15 / 16);
    state_ = State::online;
    failures_ = 0;
    rest_until_ = {};
}

void Contact::failed(Instant now) {
    rest_until_ = now + timeout_ / 2;
    if (++failures_ < failures_for_offline && state_ != State::offline) return;
    state_ = State::offline;
    probe_at_ = now + std::min<Duration>(1s * (1 << std::clamp(failures_ - failures_for_offline, 0, 5)), 25s);
}

void Contact::cut_off() {
    state_ = State::offline;
    failures_ = failures_for_offline - 1;
    probe_at_ = {};
}

}  // namespace meterbridge
