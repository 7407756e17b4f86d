#pragma once

#include <deque>
#include <memory>
#include <unordered_map>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/store/store.h"

namespace meterbridge::mqtt {

/// A reading that only value topics carry, in the form in which it goes to the backlog if any of them does not reach
/// the broker.
struct ValuesInTransit {
    store::StoredMessage backlog_copy;
    WallTime time;
    Instant taken_at;
    size_t undelivered = 0;  ///< how many of its messages the broker has not taken
};
using ValuesInTransitPtr = std::shared_ptr<ValuesInTransit>;

/// The messages on value topics that wait to be sent, oldest first.
///
/// They are thirty times as many as the readings, so a slow link may never keep up with them. Once the queue is behind,
/// a new value takes the place of the one that waits for its topic. So the queue stops growing, and every topic still
/// gets its turn.
class ValueQueue {
public:
    struct Item {
        RetainedMessage message;
        ValuesInTransitPtr reading;  ///< null if another message stands for the reading
        Instant added_at;
    };

    /// The queue is behind if a message from before `overdue_before` still waits.
    void add(std::vector<RetainedMessage> messages, const ValuesInTransitPtr& reading, Instant now,
             Instant overdue_before);
    bool empty() const { return items_.empty(); }
    /// There must be one.
    Item take_next();
    /// Drops the messages that were added up to `cutoff`. Their readings are still reported by `take_overdue_readings`.
    void drop_messages(Instant cutoff);

    /// The readings that were added up to `cutoff`, and that the broker does not have in full. Each is returned once.
    std::vector<ValuesInTransitPtr> take_overdue_readings(Instant cutoff);
    /// When the oldest reading that may become overdue was added.
    std::optional<Instant> oldest_reading_at() const;

private:
    struct WatchedReading {
        ValuesInTransitPtr in_transit;
        Instant added_at;
    };

    std::deque<Item> items_;
    std::unordered_map<std::string, Item*> newest_by_topic_;  ///< a deque does not move its items
    std::deque<WatchedReading> readings_;
};

}  // namespace meterbridge::mqtt
