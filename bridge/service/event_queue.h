#pragma once

#include <atomic>
#include <functional>

#include "bridge/base/queue.h"
#include "bridge/core/events.h"
#include "bridge/mqtt/client.h"

namespace meterbridge::service {

/// The work that waits for the hub. It bounds floods, and spares the hub a wake-up for each of many readings.
class EventQueue {
public:
    using Work = std::function<void()>;

    /// The handlers are called from the work that `take` returns. A broker's events bear the number of their session.
    EventQueue(std::function<void(const BusEvent&)> on_report,
               std::function<void(const mqtt::BrokerEvent&, uint64_t)> on_event)
        : on_report_(std::move(on_report)), on_event_(std::move(on_event)) {}

    // From any thread.
    void post(Work work) { queue_.push(std::move(work)); }
    void post_report(BusEvent report);
    void post_event(mqtt::BrokerEvent event, uint64_t session);

    /// While readings are many, lets them pile up for a moment, but not beyond `latest` or anything pressing.
    void gather(Instant latest);
    std::vector<Work> take(Instant deadline) { return queue_.take(deadline); }
    /// To be called five times a second.
    void tick();

    uint64_t dropped() const { return dropped_; }

private:
    std::function<void(const BusEvent&)> on_report_;
    std::function<void(const mqtt::BrokerEvent&, uint64_t)> on_event_;
    Queue<Work> queue_{16384};
    std::atomic<size_t> incoming_bytes_ = 0;
    std::atomic<uint64_t> dropped_ = 0;
    size_t readings_ = 0;  ///< since the last tick
    bool batching_ = false;
};

}  // namespace meterbridge::service
