#include "bridge/poll/schedule.h"

#include <algorithm>

#include "bridge/model/register_map.h"

namespace meterbridge::poll {
namespace {

/// The time that a poll may take. An hourly group does not wait an hour behind busier ones, and a continuous one
/// takes what the others leave.
Duration allowance(Duration period) {
    constexpr Duration longest = 30s;
    return period == 0s ? longest : std::min(period, longest);
}

}  // namespace

PollSlot Schedule::first_turn(Duration period, Instant now) const { return {now, now + allowance(period) - lag_}; }

PollSlot Schedule::next_turn(const PollSlot& done, const model::Rate& rate, Instant began, Instant now) {
    if (!done.asked) lag_ = std::max<Duration>(now - done.deadline, 0s);
    if (!rate || *rate == model::on_connecting) return {};
    const auto due = *rate == 0s ? now : start_ + ((began - start_) / *rate + 1) * *rate;
    if (lag_ == 0s || *rate == 0s) return {due, due + allowance(*rate) - lag_};
    // Lagging deadlines gain a little on the time, so that they catch up once the overload is over.
    return {due, std::min(due + allowance(*rate), now - lag_ + *rate * 9 / 8)};
}

}  // namespace meterbridge::poll
