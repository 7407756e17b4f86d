#include "bridge/service/event_queue.h"

#include <algorithm>

namespace meterbridge::service {

namespace {

constexpr size_t max_incoming_bytes = size_t{4} << 20;
constexpr Duration short_batch_delay = 25ms;
constexpr Duration long_batch_delay = 100ms;

/// How long a reading may wait for its batch on a busy site: a twentieth of its poll interval, within limits.
Duration max_delay(const Reading& reading) {
    if (reading.was_requested) return 0s;
    const auto rate = reading.device->rate(reading.group);
    const auto* period = std::get_if<Duration>(&rate);
    return period ? std::clamp(*period / 20, short_batch_delay, long_batch_delay) : short_batch_delay;
}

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
    const auto* reading = std::get_if<Reading>(&event);
    const auto delay = reading ? max_delay(*reading) : long_batch_delay;
    const bool may_be_dropped = reading || std::holds_alternative<BusHealth>(event);
    auto task = [this, queued = std::move(event)]() mutable { on_bus_event_(std::move(queued)); };
    if (!may_be_dropped) return main_loop_.post(std::move(task));
    if (!main_loop_.try_post_within(std::move(task), delay)) ++dropped_;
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
    if (main_loop_.try_post_within(std::move(task), short_batch_delay)) return;
    incoming_bytes_ -= size;
    ++dropped_;
}

}  // namespace meterbridge::service
