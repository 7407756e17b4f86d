#include "bridge/mqtt/retained_counters.h"

#include <utility>

namespace meterbridge::mqtt {

namespace {

/// A broker drops retained messages if it is asked for too many at once.
constexpr size_t max_open_requests = 100;

}  // namespace

void RetainedCounters::request(std::deque<Request> requests) {
    waiting_ = std::move(requests);
    if (open_.empty()) read_next();
}

void RetainedCounters::stop() {
    waiting_.clear();
    open_.clear();
}

void RetainedCounters::read_next() {
    Strings topics;
    for (; !waiting_.empty() && open_.size() < max_open_requests; waiting_.pop_front()) {
        topics.insert(topics.end(), {waiting_.front().totals_topic, waiting_.front().copy_topic});
        open_.push_back({std::move(waiting_.front())});
    }
    if (topics.empty()) return;
    reader_.read(
        {std::move(topics), [this](const IncomingMessage& message) { on_retained(message); }, [this] { on_done(); }});
}

void RetainedCounters::on_retained(const IncomingMessage& message) {
    for (auto& open : open_) {
        if (message.topic == open.request.totals_topic) open.payloads.totals = message.payload;
        if (message.topic != open.request.copy_topic) continue;
        // The totals were asked for first, so there is nothing more to wait for.
        open.payloads.copy = message.payload;
        if (!std::exchange(open.answered, true)) on_answer_(open.request.device, open.payloads);
    }
}

void RetainedCounters::on_done() {
    for (const auto& open : std::exchange(open_, {})) {
        if (!open.answered) on_answer_(open.request.device, open.payloads);
    }
    read_next();
}

}  // namespace meterbridge::mqtt
