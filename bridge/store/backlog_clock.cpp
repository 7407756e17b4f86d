#include "bridge/store/backlog_clock.h"

#include <algorithm>

namespace meterbridge::store {

namespace {

/// A smaller error is not worth rewriting every message for.
constexpr Duration max_clock_error = 1min;

}  // namespace

BacklogClock::BacklogClock(const WallClock& wall_clock)
    : wall_clock_(wall_clock),
      offset_(wall_clock.clock().wall().time_since_epoch() - wall_clock.clock().now().time_since_epoch()) {}

Timestamp BacklogClock::timestamp() const {
    auto stamp = wall_clock_.timestamp(wall_clock_.clock().now());
    // After a step that has not been passed on yet, the wall clock's status is not that of `now`.
    if (std::chrono::abs(stamp.wall - now()) > max_clock_error)
        stamp.status = std::min(stamp.status, WallClockStatus::unsynchronised);
    stamp.wall = now();
    return stamp;
}

void BacklogClock::restore(const std::optional<Timestamp>& stored) {
    has_earlier_messages_ = true;
    // If the clock has been corrected since, the time between then and now may be all error.
    if (stored && wall_clock_.status() > stored->status && now() - stored->wall > max_clock_error)
        shift_ = now() - stored->wall;
}

void BacklogClock::stepped(Duration step) {
    offset_ += step;
    // After a step back, it is enough that no message is left in the future. Those from before a restart may have had
    // the right time all along, and would be aged by a shift.
    if (std::chrono::abs(step) > max_clock_error) shift_ = shift_.value_or(0s) + std::max<Duration>(step, 0s);
}

void BacklogClock::update(Store& store, int64_t message_count) {
    if (message_count == 0) has_earlier_messages_ = false;
    if (shift_ && message_count > 0) {
        store.shift_times(*shift_, now());
        store.write({.state = {.backlog_clock = timestamp()}});
    }
    shift_.reset();
}

WallTime BacklogClock::oldest_kept(Duration max_age) const {
    const bool has_missed_step = std::chrono::abs(wall_clock_.clock().wall() - now()) > max_clock_error;
    const bool may_be_ahead = has_earlier_messages_ && (has_missed_step || !wall_clock_.is_settled());
    return may_be_ahead ? WallTime() : now() - max_age;
}

}  // namespace meterbridge::store
