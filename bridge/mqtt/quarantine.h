#pragma once

#include <map>
#include <optional>

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// Keeps a message on which the broker hangs up from breaking every new connection.
///
/// Some brokers answer a denied publish by closing the connection. The bridge would send the message again on
/// connecting, and nothing after it would get through. So messages of that kind and device, such as the backlog of
/// `main`, are held back for a time that doubles from 10 s to 5 minutes.
///
/// An access rule often covers all devices or all kinds, and finding that out one at a time would cost many
/// connections. So two held kinds of one device hold its other kinds too, and two devices hold that kind for all. That
/// never goes for states, availability and results, which are held only if the broker has named them.
class Quarantine {
public:
    explicit Quarantine(std::string prefix) : prefix_(std::move(prefix)) {}

    void on_refused(const std::string& topic, Instant now);
    /// Call it with the messages in flight, oldest first, until it returns true. Then call `on_disconnected`.
    bool suspect(const OutgoingMessage& message);
    void on_disconnected(Instant now);

    bool holds_back(const std::string& topic, Instant now) const;

private:
    /// For a discovery message, the device is its node id, and the kind is its platform, such as `switch`.
    struct TopicClass {
        std::string device;
        std::string kind;

        bool is_essential() const { return kind == "state" || kind == "availability" || kind == "result"; }
        auto operator<=>(const TopicClass&) const = default;
    };

    std::optional<TopicClass> class_of(const std::string& topic) const;

    std::string prefix_;
    std::map<TopicClass, Instant> held_until_;
    Duration hold_time_{};
    Instant hold_time_set_at_;
    Instant last_hold_ends_at_ = Instant::min();
    /// Of the message of each class that was last in flight when a connection ended.
    std::map<TopicClass, uint64_t> suspects_hashes_;
    std::optional<TopicClass> suspected_;
    std::optional<TopicClass> refused_;
    Instant refused_at_;
};

}  // namespace meterbridge::mqtt
