#pragma once

#include <array>
#include <deque>
#include <functional>
#include <map>
#include <set>

#include "bridge/mqtt/backlog_sender.h"
#include "bridge/mqtt/client.h"
#include "bridge/mqtt/quarantine.h"
#include "bridge/mqtt/reading_messages.h"
#include "bridge/mqtt/retry_queue.h"
#include "bridge/mqtt/round_trip_estimate.h"
#include "bridge/mqtt/throttle.h"
#include "bridge/mqtt/value_queue.h"

namespace meterbridge::mqtt {

/// Decides what is published next. Only a few messages may await their acknowledgement at once, and the free places
/// go to these queues, in this order:
///
///   1. urgent: command results and availability;
///   2. new readings;
///   3. repeats of the current values, after a reconnection;
///   4. messages that the broker has refused before;
///   5. bulk: meta, discovery and the copies of counters;
///   6. the backlog.
///
/// Value topics take turns with the last three, so that neither can keep the other out on a slow link.
///
/// A reading that the broker refuses, or does not acknowledge in the usual time, is moved to the backlog, so memory
/// does not grow in an outage.
class Outbox {
public:
    struct Callbacks {
        std::function<void(const OutgoingMessage&, uint64_t id)> publish;
        /// The messages for a group's current reading, if there is one.
        std::function<ReadingMessages(const std::string& device, size_t group)> repeat;
        /// The other two parameters say when the reading was taken.
        std::function<void(store::StoredMessage, WallTime, Instant)> add_to_backlog;
        BacklogSender::OnAnswered on_batch_answered;
        std::function<void(const std::string& topic, const Refusal&)> on_refused;
        /// The broker has taken a message on a topic that it refused before.
        std::function<void(const std::string& topic)> on_no_longer_refused;
        /// A message is not sent, because it is beyond the broker's limit.
        std::function<void(const std::string& topic, size_t bytes, size_t max_bytes)> on_too_large;
    };

    /// `qos` is for readings.
    Outbox(std::string prefix, int qos, const Clock& clock, Callbacks callbacks);

    /// Without `retain`, messages lose their retain flag as they are sent. Only deletions keep it.
    void connected(const BrokerLimits& limits, bool retain);
    /// `code` is that of the broker's DISCONNECT packet, if any.
    void disconnected(int code = 0);
    bool is_connected() const { return connected_; }
    /// Returns whether the message had QoS 1, so that the acknowledgement really came from the broker.
    bool acknowledged(const Acknowledged& answer, Instant received_at);

    /// A retained message is dropped while there is no connection, because the session sends those again on connecting.
    /// With `resend`, the message is sent again on the next connection if this one ends before it is acknowledged.
    void add_urgent(OutgoingMessage message, bool resend = false);
    void add_reading(const Reading& reading, ReadingMessages messages);
    /// Publishes the reading that is current for this group when its turn comes, if any.
    void repeat_reading(const std::string& device, size_t group) { repeats_.emplace(device, group); }
    void add_bulk(OutgoingMessage message) { bulk_.push_back(std::move(message)); }
    /// Replaces the batch that is being delivered.
    void set_batch(store::Batch batch) { backlog_.set_batch(std::move(batch)); }
    /// Drops the waiting messages that a new configuration may have made wrong: deletions, value topics, and retained
    /// messages that were refused. Returns whether the current states must be published again.
    bool drop_outdated();

    /// Publishes as many messages as the window has room for.
    void send_queued();
    /// Moves the readings whose acknowledgement is overdue to the backlog.
    void move_overdue_to_backlog();
    /// When one of those two functions next has work, unless something happens before.
    Instant next_due() const;

    bool wants_bulk() const { return is_connected() && bulk_.empty(); }
    bool is_idle() const {
        return urgent_.empty() && readings_.empty() && values_.empty() && bulk_.empty() && in_flight_.empty();
    }
    bool is_link_slow() const { return round_trip_.is_slow(); }
    /// How many messages were given up.
    uint64_t dropped() const { return dropped_; }

private:
    /// A reading that is neither with the broker nor in the backlog yet.
    struct PendingReading {
        config::DevicePtr device;
        size_t group = 0;
        WallTime time;
        Instant taken_at;
        Instant added_at;
        std::string backlog_payload;  ///< empty if it is that of the reading's message
    };
    struct QueuedReading {
        OutgoingMessage message;
        PendingReading reading;
        bool is_complete = true;  ///< see ReadingMessages
    };
    struct PlaceInBacklog {
        uint64_t batch_serial = 0;
        int64_t id = 0;
    };
    /// A message, and what is to be done when the broker answers it.
    struct Entry {
        OutgoingMessage message;
        bool resend = false;
        int refusals = 0;  ///< of this message, and of those before it on its retained topic
        bool is_checkpoint = false;
        std::optional<PendingReading> reading;
        std::optional<uint64_t> copy_in_backlog;  ///< see BacklogSender::copied_in_flight
        std::optional<PlaceInBacklog> from_backlog;
        ValuesInTransitPtr part_of;  ///< the reading that this value is a part of, if no JSON message carries it
    };
    /// How much of the window a message may use. Those that can wait leave half of it free for those that cannot, and
    /// obey the Throttle.
    enum class Share { whole, half };

    int allowed_qos(int wanted) const { return std::min(wanted, limits_.max_qos); }
    bool has_room(int qos, Share share) const;
    OutgoingMessage retained(RetainedMessage message) const;
    Instant overdue_before() const { return clock_.now() - round_trip_.timeout(); }
    /// False if the message is not sent, because it is too large for the broker, or is in quarantine.
    bool send(Entry entry);
    void send_urgent();
    void send_repeats();
    void send_values();
    void send_retries();
    void send_bulk();
    void send_backlog();
    void on_refused(Entry entry, const Refusal& refusal);
    void move_to_backlog(Instant cutoff);
    static store::StoredMessage backlog_copy(const OutgoingMessage& message, const PendingReading& reading);
    void add_to_backlog(const OutgoingMessage& message, const PendingReading& reading) const;

    std::string prefix_;
    int qos_;
    const Clock& clock_;
    Callbacks callbacks_;
    bool connected_ = false;
    BrokerLimits limits_;
    bool retain_ = true;
    RoundTripEstimate round_trip_;
    Quarantine quarantine_{prefix_};
    Throttle throttle_;

    std::deque<Entry> urgent_;
    std::deque<QueuedReading> readings_;
    std::set<std::pair<std::string, size_t>> repeats_;  ///< device and group
    ValueQueue values_;
    bool values_go_first_ = true;
    RetryQueue retries_;
    std::deque<OutgoingMessage> bulk_;
    size_t unconfirmed_bulk_ = 0;  ///< bulk messages sent since the last acknowledged checkpoint
    BacklogSender backlog_;

    std::map<uint64_t, Entry> in_flight_;  ///< by id
    std::array<size_t, 2> in_flight_by_qos_{};
    uint64_t last_id_ = 0;
    uint64_t dropped_ = 0;
};

}  // namespace meterbridge::mqtt
