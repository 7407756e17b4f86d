#pragma once

#include "bridge/store/store.h"

namespace meterbridge::store {

/// Tells the age of the backlog's messages, although the wall clock may be wrong or be stepped. In doubt it takes a
/// message for younger than it is, so that none is dropped early. Only the store's worker calls it.
class BacklogClock {
public:
    explicit BacklogClock(const WallClock& wall_clock);

    /// The time for a new message. This is the wall clock, but it follows a step only when `stepped` is called.
    WallTime now() const { return WallTime(wall_clock_.clock().now().time_since_epoch() + offset_); }
    /// For StoredState::backlog_clock.
    Timestamp timestamp() const;

    /// The store holds messages from before the restart, whose times go by `stored`.
    void restore(const std::optional<Timestamp>& stored);
    void stepped(Duration step);
    /// Brings the times of the store's `message_count` messages in line with `now`, if they are not.
    void update(Store& store, int64_t message_count);
    /// Messages from before this time are certainly older than `max_age`. Call `update` first.
    WallTime oldest_kept(Duration max_age) const;

private:
    const WallClock& wall_clock_;
    Duration offset_;                    ///< `now` minus the monotonic clock
    std::optional<Duration> shift_;      ///< what must still be added to the times in the store
    bool has_earlier_messages_ = false;  ///< from before the restart
};

}  // namespace meterbridge::store
