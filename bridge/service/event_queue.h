#pragma once

#include <atomic>
#include <functional>

#include "bridge/base/worker.h"
#include "bridge/core/events.h"
#include "bridge/mqtt/client.h"

namespace meterbridge::service {

/// Carries events from the buses and the MQTT client to the main loop. If they come faster than the main loop can
/// handle them, it drops and counts those that may be lost, so that a flood cannot use up the memory. Any thread may
/// call it.
class EventQueue {
public:
    using BusEventHandler = std::function<void(BusEvent)>;
    using ClientEventHandler = std::function<void(const mqtt::ClientEvent&)>;

    /// `on_bus_event` is called on `main_loop`.
    EventQueue(Worker& main_loop, BusEventHandler on_bus_event)
        : main_loop_(main_loop), on_bus_event_(std::move(on_bus_event)) {}

    void push(BusEvent event);
    /// `handler` is called on the main loop.
    void push(mqtt::ClientEvent event, ClientEventHandler handler);

    uint64_t dropped() const { return dropped_; }

private:
    Worker& main_loop_;
    BusEventHandler on_bus_event_;
    std::atomic<size_t> incoming_bytes_ = 0;  ///< of the MQTT messages that are queued
    std::atomic<uint64_t> dropped_ = 0;
};

}  // namespace meterbridge::service
