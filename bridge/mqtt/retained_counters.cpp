#include "bridge/mqtt/retained_counters.h"

#include <utility>

namespace meterbridge::mqtt {

namespace {

/// A broker drops retained messages if it is asked for too many at once.
constexpr size_t max_open_requests = 100;
constexpr Duration listen_time = 1s;

}  // namespace

void RetainedCounters::request(std::deque<Request> requests) {
    waiting_ = std::move(requests);
    if (phase_ == Phase::idle) subscribe_next();
}

void RetainedCounters::stop() {
    waiting_.clear();
    open_.clear();
    phase_ = Phase::idle;
}

Strings RetainedCounters::filters() const {
    Strings topics;
    for (const auto& open : open_) topics.insert(topics.end(), {open.request.totals_topic, open.request.copy_topic});
    return topics;
}

void RetainedCounters::subscribe_next() {
    for (; !waiting_.empty() && open_.size() < max_open_requests; waiting_.pop_front())
        open_.push_back({std::move(waiting_.front())});
    phase_ = open_.empty() ? Phase::idle : Phase::subscribing;
    client_.subscribe(filters(), 0, false);
}

bool RetainedCounters::on_retained(const IncomingMessage& message) {
    for (auto& open : open_) {
        if (message.topic == open.request.totals_topic) open.payloads.totals = message.payload;
        if (message.topic != open.request.copy_topic) continue;
        // The totals were asked for first, so there is nothing more to wait for.
        open.payloads.copy = message.payload;
        if (!std::exchange(open.answered, true)) on_answer_(open.request.device, open.payloads);
        return true;
    }
    return false;
}

void RetainedCounters::on_subscription_answered(const std::string& filter, Instant now) {
    if (open_.empty() || filter != open_.back().request.copy_topic) return;
    if (phase_ == Phase::subscribing) {
        phase_ = Phase::listening;
        listen_until_ = now + listen_time;
    } else if (phase_ == Phase::unsubscribing) {
        for (const auto& open : std::exchange(open_, {})) {
            if (!open.answered) on_answer_(open.request.device, open.payloads);
        }
        subscribe_next();
    }
}

Instant RetainedCounters::step(Instant now) {
    if (phase_ != Phase::listening) return Instant::max();
    if (now < listen_until_) return listen_until_;
    phase_ = Phase::unsubscribing;
    client_.unsubscribe(filters());
    return Instant::max();
}

}  // namespace meterbridge::mqtt
