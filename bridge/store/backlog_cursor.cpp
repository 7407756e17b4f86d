#include "bridge/store/backlog_cursor.h"

#include <algorithm>
#include <utility>

#include "bridge/base/backoff.h"

namespace meterbridge::store {

namespace {

constexpr int64_t batch_size = 100;

}  // namespace

std::vector<StoredMessage> BacklogCursor::next_batch(const Find& find, Instant now) {
    for (auto place = refused_.begin(); place != refused_.end(); ++place) {
        auto& [name, topic] = *place;
        if (topic.retry_at > now) continue;
        auto found = find({topic.oldest_was_refused ? topic.last_id : topic.first_id - 1, 1, name});
        if (!found.empty()) {
            retry_ = {name, found.front().id};
        } else if (topic.oldest_was_refused) {
            back_off(topic, now);
        } else {
            refused_.erase(place);  // its messages were dropped for their age
        }
        at_end_ = false;
        return found;
    }
    auto found = find({position_, batch_size});
    at_end_ = found.empty();
    if (!at_end_) position_ = found.back().id;
    std::erase_if(found, [&](const StoredMessage& message) { return must_pass_over(message); });
    return found;
}

bool BacklogCursor::must_pass_over(const StoredMessage& message) const {
    const auto refused = refused_.find(message.topic);
    return refused != refused_.end() && (refused->second.refuses_all || message.id <= refused->second.last_id);
}

void BacklogCursor::batch_answered(const std::map<int64_t, std::string>& refused, Instant now) {
    if (const auto retry = std::exchange(retry_, std::nullopt)) return retry_answered(*retry, !refused.empty(), now);
    for (const auto& [id, name] : refused) {
        auto& topic = refused_.try_emplace(name, RefusedTopic{.first_id = id}).first->second;
        if (topic.refusals == 0) back_off(topic, now);
        topic.last_id = id;
        topic.refuses_all = true;
    }
}

void BacklogCursor::retry_answered(const Retry& retry, bool refused, Instant now) {
    auto& topic = refused_.at(retry.topic);
    if (refused) {
        topic.last_id = std::max(topic.last_id, retry.id);
    } else {
        position_ = std::min(position_, retry.id);
    }
    if (topic.oldest_was_refused) {
        topic.refuses_all = refused;
        back_off(topic, now);
    } else if (refused) {
        topic.oldest_was_refused = true;
    } else {
        refused_.erase(retry.topic);
    }
}

void BacklogCursor::back_off(RefusedTopic& topic, Instant now) {
    topic.oldest_was_refused = false;
    topic.retry_at = now + backoff(++topic.refusals);
}

Instant BacklogCursor::next_batch_at() const {
    auto time = at_end_ ? Instant::max() : Instant();
    for (const auto& [name, topic] : refused_) time = std::min(time, topic.retry_at);
    return time;
}

}  // namespace meterbridge::store
