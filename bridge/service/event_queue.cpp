#include "bridge/service/event_queue.h"

namespace meterbridge::service {

namespace {

constexpr size_t max_incoming_bytes = size_t{4} << 20;

/// Roughly the memory that an incoming message takes. 0 for other events, which are never dropped.
size_t size_in_queue(const mqtt::ClientEvent& event) {
    const auto* message = std::get_if<mqtt::IncomingMessage>(&event);
    if (!message) return 0;
    return 256 + message->topic.size() + message->payload.size() + message->response_topic.size() +
           message->correlation.size();
}

}  // namespace

void EventQueue::push(BusEvent event) {
    // A newer one will follow these. Results, alarms and changes of availability come only once.
    const bool may_be_dropped = std::holds_alternative<Reading>(event) || std::holds_alternative<BusHealth>(event);
    auto task = [this, queued = std::move(event)]() mutable { on_bus_event_(std::move(queued)); };
    if (!may_be_dropped) return main_loop_.post(std::move(task));
    if (!main_loop_.try_post(std::move(task))) ++dropped_;
}

void EventQueue::push(mqtt::ClientEvent event, ClientEventHandler handler) {
    const auto size = size_in_queue(event);
    if (size > 0 && incoming_bytes_ > max_incoming_bytes) {
        ++dropped_;
        return;
    }
    incoming_bytes_ += size;
    const auto* message = std::get_if<mqtt::IncomingMessage>(&event);
    // Retained messages come by the thousand while stale topics are looked for, and none of them is urgent.
    const bool is_retained = message && message->retained;
    // The last acknowledgement of a batch wakes the main loop for all of them.
    const auto* acknowledged = std::get_if<mqtt::Acknowledged>(&event);
    const bool more_to_come = acknowledged && acknowledged->more_to_come;
    auto task = [this, size, queued = std::move(event), handle = std::move(handler)] {
        incoming_bytes_ -= size;
        handle(queued);
    };
    if (more_to_come) return main_loop_.post_unhurried(std::move(task));
    if (!is_retained) return main_loop_.post(std::move(task));
    if (main_loop_.try_post(std::move(task))) return;
    incoming_bytes_ -= size;
    ++dropped_;
}

}  // namespace meterbridge::service
