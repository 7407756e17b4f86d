#include "bridge/poll/schedule.h"

#include <algorithm>
#include <variant>

namespace meterbridge::poll {

namespace {

/// The time from when a poll is due to its deadline. It is at most 30 s, so that an hourly group does not wait an hour
/// behind busier ones. A continuous group gets the full 30 s, and so takes only the time that the others leave.
Duration time_allowed(const model::Rate& rate) {
    constexpr Duration longest = 30s;
    const auto* period = std::get_if<Duration>(&rate);
    return period ? std::min(*period, longest) : longest;
}

}  // namespace

PollSlot Schedule::first_slot(const model::Rate& rate, Instant now) const {
    return {now, now + time_allowed(rate) - lag_};
}

PollSlot Schedule::next_slot(const PollSlot& done, const model::Rate& rate, Instant began, Instant now) {
    if (!done.requested) lag_ = std::max<Duration>(now - done.deadline, 0s);
    if (std::holds_alternative<model::Continuously>(rate)) return first_slot(rate, now);
    const auto* period = std::get_if<Duration>(&rate);
    if (!period) return {};  // a group without a period is not due again
    const auto due = start_ + ((began - start_) / *period + 1) * *period;
    const auto deadline = due + time_allowed(rate);
    if (lag_ == 0s) return {due, deadline};
    // On an overloaded bus every deadline lies `lag_` in the past. Each poll moves its group's deadline on by 9/8 of
    // the period instead of one period, so `lag_` shrinks to zero once the bus has room again.
    return {due, std::min(deadline, now - lag_ + *period * 9 / 8)};
}

}  // namespace meterbridge::poll
