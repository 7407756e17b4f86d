#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>
#include <unordered_map>

#include "bridge/mqtt/client.h"
#include "bridge/store/store_thread.h"

namespace meterbridge::mqtt {

/// Decides what goes to the broker next: results and availability, then readings, then announcements, then the
/// backlog. A reading that the broker does not acknowledge promptly goes to the backlog, so memory stays flat.
class Outbox {
public:
    struct Hooks {
        std::function<void(const Outgoing&, uint64_t id)> publish;
        std::function<void(store::StoredMessage)> store;
        std::function<void(uint64_t batch)> batch_delivered;
    };

    Outbox(std::string prefix, int qos, Hooks hooks)
        : prefix_(std::move(prefix)), qos_(qos), hooks_(std::move(hooks)) {}

    void connected(size_t window);
    void disconnected();
    void acknowledged(uint64_t id);
    bool is_connected() const { return window_ > 0; }

    /// One that is retained is dropped while there is no connection, as it is sent anew on each.
    void add_urgent(Outgoing message);
    void add_state(const std::string& device, const std::string& group, std::string payload, WallTime time,
                   Instant now);
    void add_bulk(Outgoing message) { bulk_.push_back(std::move(message)); }
    void add_batch(store::Batch batch);

    /// Sends the newest state of every group again.
    void repeat_states();
    void forget_states(const std::string& device);
    bool has_state(const std::string& topic) const { return latest_.contains(topic); }

    /// Publishes as much as the windows allow.
    void pump();
    /// Moves the readings that were taken before `cutoff`, and are still not acknowledged, to the backlog.
    void move_to_backlog(Instant cutoff);

    bool wants_bulk() const { return is_connected() && bulk_.empty(); }
    bool is_idle() const { return urgent_.empty() && states_.empty() && flights_.empty(); }
    /// Whether anything waits for an acknowledgement to make room for it.
    bool is_held_up() const {
        return is_connected() &&
               !(urgent_.empty() && states_.empty() && to_repeat_.empty() && bulk_.empty() && batch_.messages.empty());
    }
    uint64_t dropped() const { return dropped_; }

private:
    struct PendingReading {
        store::StoredMessage backlog;
        Instant at;
    };
    struct QueuedState {
        std::string topic;
        PendingReading taken;
    };
    struct InFlightMessage {
        int qos = 0;
        std::optional<PendingReading> reading;
        std::optional<Outgoing> result;
        bool of_batch = false;
        size_t bulk_bytes = 0;  ///< whose arrival its acknowledgement proves
    };

    /// Whether a message may go now. Those that can wait leave room for those that cannot.
    bool has_room(int qos, bool batched) const;
    InFlightMessage& send(const Outgoing& message);
    void pump_bulk();

    std::string prefix_;
    int qos_;
    Hooks hooks_;
    size_t window_ = 0;
    std::deque<Outgoing> urgent_;
    std::deque<QueuedState> states_;
    std::unordered_map<std::string, std::string> latest_;
    std::set<std::string> to_repeat_;
    std::deque<Outgoing> bulk_;
    size_t bulk_under_way_ = 0;      ///< bytes
    size_t bulk_since_receipt_ = 0;  ///< of those, the bytes that no flight stands for yet
    store::Batch batch_;
    size_t batch_sent_ = 0;
    size_t batch_acknowledged_ = 0;
    std::map<uint64_t, InFlightMessage> flights_;
    std::array<size_t, 2> flying_{};  ///< by QoS
    uint64_t last_id_ = 0;
    uint64_t dropped_ = 0;
};

}  // namespace meterbridge::mqtt
