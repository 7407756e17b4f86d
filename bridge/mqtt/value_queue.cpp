#include "bridge/mqtt/value_queue.h"

#include <utility>

namespace meterbridge::mqtt {

void ValueQueue::add(std::vector<RetainedMessage> messages, const ValuesInTransitPtr& reading, Instant now,
                     Instant overdue_before) {
    const bool is_behind = !items_.empty() && items_.front().added_at <= overdue_before;
    for (auto& message : messages) {
        auto& newest = newest_by_topic_[message.topic];
        if (!newest || !is_behind) {
            newest = &items_.emplace_back(Item{std::move(message), reading, now});
            continue;
        }
        newest->message = std::move(message);
        newest->reading = reading;
    }
    if (reading) readings_.push_back({reading, now});
}

ValueQueue::Item ValueQueue::take_next() {
    const auto newest = newest_by_topic_.find(items_.front().message.topic);
    if (newest->second == &items_.front()) newest_by_topic_.erase(newest);
    auto item = std::move(items_.front());
    items_.pop_front();
    return item;
}

void ValueQueue::drop_messages(Instant cutoff) {
    while (!items_.empty() && items_.front().added_at <= cutoff) take_next();
}

std::vector<ValuesInTransitPtr> ValueQueue::take_overdue_readings(Instant cutoff) {
    std::vector<ValuesInTransitPtr> overdue;
    for (; !readings_.empty(); readings_.pop_front()) {
        auto& [reading, added_at] = readings_.front();
        if (reading->undelivered == 0) continue;
        if (added_at > cutoff) break;
        overdue.push_back(std::move(reading));
    }
    return overdue;
}

std::optional<Instant> ValueQueue::oldest_reading_at() const {
    return readings_.empty() ? std::nullopt : std::optional(readings_.front().added_at);
}

}  // namespace meterbridge::mqtt
