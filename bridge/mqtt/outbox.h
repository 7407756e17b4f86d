#pragma once

#include <array>
#include <deque>
#include <functional>
#include <map>
#include <set>

#include "bridge/core/value_store.h"
#include "bridge/mqtt/client.h"
#include "bridge/store/store_thread.h"

namespace meterbridge::mqtt {

/// Decides what is published next. Only a few messages may await their acknowledgement at once, and the free places
/// go to these queues, in this order:
///
///   1. urgent: command results and availability;
///   2. new readings;
///   3. repeats of the current values, after a reconnection;
///   4. bulk: meta, discovery and the copies of counters;
///   5. the backlog.
///
/// A reading that the broker does not acknowledge promptly is moved to the backlog, so memory does not grow in an
/// outage.
class Outbox {
public:
    struct Callbacks {
        std::function<void(const OutgoingMessage&, uint64_t id)> publish;
        std::function<void(store::StoredMessage)> add_to_backlog;
        std::function<void(uint64_t batch_serial)> on_batch_delivered;
    };

    /// `qos` is for readings.
    Outbox(std::string prefix, int qos, const ValueStore& values, Callbacks callbacks)
        : prefix_(std::move(prefix)), qos_(qos), values_(values), callbacks_(std::move(callbacks)) {}

    void connected(size_t window) { window_ = window; }
    void disconnected();
    bool is_connected() const { return window_ > 0; }
    /// Returns whether the message had QoS 1, so that the acknowledgement really came from the broker.
    bool acknowledged(uint64_t id, bool refused = false);

    /// A retained message is dropped while there is no connection, because the session sends those again on connecting.
    /// With `resend`, the message is sent again on the next connection if this one ends before it is acknowledged.
    void add_urgent(OutgoingMessage message, bool resend = false);
    void add_reading(const Reading& reading, Instant now);
    /// Publishes whatever reading the ValueStore has for this group when its turn comes, if any.
    void repeat_reading(const std::string& device, size_t group) { repeats_.emplace(device, group); }
    void add_bulk(OutgoingMessage message) { bulk_.push_back(std::move(message)); }
    /// Replaces the batch that is being delivered.
    void set_batch(store::Batch batch);

    /// Publishes as many messages as the window has room for.
    void send_queued();
    /// Moves the readings that were added at or before `cutoff`, and are still not acknowledged, to the backlog.
    void move_to_backlog(Instant cutoff);
    /// When the oldest unacknowledged reading was added, if there is one.
    std::optional<Instant> oldest_pending_reading() const;

    bool wants_bulk() const { return is_connected() && bulk_.empty(); }
    bool is_idle() const { return urgent_.empty() && readings_.empty() && bulk_.empty() && in_flight_.empty(); }
    uint64_t dropped() const { return dropped_; }

private:
    struct UrgentMessage {
        OutgoingMessage message;
        bool resend = false;
    };
    /// A reading that the broker has not acknowledged yet.
    struct PendingReading {
        config::DevicePtr device;
        size_t group = 0;
        std::string payload;
        Instant added_at;
    };
    struct InFlightMessage {
        int qos = 0;
        std::optional<PendingReading> reading;
        std::optional<OutgoingMessage> to_resend;
        bool is_from_batch = false;
        bool is_checkpoint = false;
    };
    /// How much of the window a message may use. Those that can wait leave half of it free for those that cannot.
    enum class Share { whole, half };

    bool has_room(int qos, Share share) const;
    InFlightMessage& send(const OutgoingMessage& message);
    InFlightMessage& send_state(const config::Device& device, size_t group, const std::string& payload);
    void send_urgent();
    void send_repeats();
    void send_bulk();
    void add_to_backlog(PendingReading& reading) const;

    std::string prefix_;
    int qos_;
    const ValueStore& values_;
    Callbacks callbacks_;
    size_t window_ = 0;

    std::deque<UrgentMessage> urgent_;
    std::deque<PendingReading> readings_;
    std::set<std::pair<std::string, size_t>> repeats_;  ///< device and group
    std::deque<OutgoingMessage> bulk_;
    size_t unconfirmed_bulk_ = 0;  ///< bulk messages sent since the last acknowledged checkpoint
    store::Batch batch_;
    size_t batch_sent_ = 0;
    size_t batch_acknowledged_ = 0;

    std::map<uint64_t, InFlightMessage> in_flight_;  ///< by id
    std::array<size_t, 2> in_flight_by_qos_{};
    uint64_t last_id_ = 0;
    uint64_t dropped_ = 0;
};

}  // namespace meterbridge::mqtt
