#include "bridge/service/event_queue.h"

namespace meterbridge::service {
namespace {

/// Waking a thread costs more than publishing a reading. From so many readings a tick, they are published in batches.
constexpr size_t readings_for_batches = 20;
constexpr Duration batch_interval = 25ms;
constexpr size_t max_incoming_bytes = size_t{4} << 20;

size_t size_in_queue(const mqtt::BrokerEvent& event) {
    const auto* message = std::get_if<mqtt::Incoming>(&event);
    return message ? 256 + message->topic.size() + message->payload.size() + message->response_topic.size() +
                         message->correlation.size()
                   : 0;
}

bool batched(const mqtt::BrokerEvent& event) {
    const auto* message = std::get_if<mqtt::Incoming>(&event);
    return message ? message->retained : std::holds_alternative<mqtt::Acknowledged>(event);
}

}  // namespace

void EventQueue::post_report(BusEvent report) {
    const bool plentiful = std::holds_alternative<Reading>(report) || std::holds_alternative<BusHealth>(report);
    auto work = [this, news = std::move(report)] {
        readings_ += std::holds_alternative<Reading>(news) ? 1 : 0;
        on_report_(news);
    };
    if (!plentiful) return post(std::move(work));
    if (!queue_.try_push(std::move(work), Priority::batched)) ++dropped_;
}

void EventQueue::post_event(mqtt::BrokerEvent event, uint64_t session) {
    const auto size = size_in_queue(event);
    if (size > 0 && incoming_bytes_ > max_incoming_bytes) {
        ++dropped_;
        return;
    }
    incoming_bytes_ += size;
    const auto priority = batched(event) ? Priority::batched : Priority::urgent;
    auto work = [this, session, size, news = std::move(event)] {
        incoming_bytes_ -= size;
        on_event_(news, session);
    };
    queue_.push(std::move(work), priority);
}

void EventQueue::gather(Instant latest) {
    if (batching_) queue_.gather(std::min(steady_now() + batch_interval, latest));
}

void EventQueue::tick() { batching_ = std::exchange(readings_, 0) >= readings_for_batches; }

}  // namespace meterbridge::service
