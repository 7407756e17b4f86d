#include "bridge/mqtt/retry_queue.h"

#include "bridge/base/backoff.h"

namespace meterbridge::mqtt {

namespace {

constexpr int max_refusals = 15;
constexpr size_t max_unretained = 1000;

}  // namespace

bool RetryQueue::add(Entry entry, Instant now) {
    const bool retain = entry.message.retain;
    if (!retain && (entry.refusals >= max_refusals || entries_.size() - retained_by_topic_.size() >= max_unretained))
        return false;
    if (retain) supersede(entry.message.topic);
    const auto due = now + backoff(entry.refusals);
    const auto place = entries_.emplace(due, std::move(entry));
    if (retain) retained_by_topic_[place->second.message.topic] = place;
    return true;
}

int RetryQueue::supersede(const std::string& topic) {
    const auto found = retained_by_topic_.extract(topic);
    return found ? entries_.extract(found.mapped()).mapped().refusals : 0;
}

bool RetryQueue::clear_retained() {
    retained_by_topic_.clear();
    return std::erase_if(entries_, [](const auto& entry) { return entry.second.message.retain; }) > 0;
}

RetryQueue::Entry RetryQueue::take_next() {
    auto entry = std::move(entries_.extract(entries_.begin()).mapped());
    if (entry.message.retain) retained_by_topic_.erase(entry.message.topic);
    return entry;
}

}  // namespace meterbridge::mqtt
