#include "bridge/mqtt/retained_reader.h"

#include <algorithm>

#include "bridge/mqtt/topic_filter.h"

namespace meterbridge::mqtt {

namespace {

constexpr Duration listen_time = 1s;

}  // namespace

void RetainedReader::read(Query query) {
    client_.subscribe(query.filters, 0, false);
    auto filters = query.filters;
    open_.push_back({std::move(query), std::move(filters)});
}

void RetainedReader::on_retained(const IncomingMessage& message) const {
    const auto matches = [&](const std::string& filter) { return matches_filter(filter, message.topic); };
    for (const auto& open : open_) {
        if (std::ranges::any_of(open.query.filters, matches)) open.query.on_message(message);
    }
}

void RetainedReader::on_answer(const SubscriptionAnswered& answer, Instant now) {
    for (auto open = open_.begin(); open != open_.end(); ++open) {
        if (open->is_unsubscribing != answer.is_unsubscribe || std::erase(open->unanswered, answer.filter) == 0)
            continue;
        if (!open->unanswered.empty()) return;
        if (!open->is_unsubscribing) {
            open->listen_until = now + listen_time;
            return;
        }
        const auto on_done = std::move(open->query.on_done);
        open_.erase(open);
        return on_done();
    }
}

Instant RetainedReader::step(Instant now) {
    auto wake = Instant::max();
    for (auto& open : open_) {
        if (now >= open.listen_until) {
            open.listen_until = Instant::max();
            open.is_unsubscribing = true;
            open.unanswered = open.query.filters;
            client_.unsubscribe(open.query.filters);
        }
        wake = std::min(wake, open.listen_until);
    }
    return wake;
}

}  // namespace meterbridge::mqtt
