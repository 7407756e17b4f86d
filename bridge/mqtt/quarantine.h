#pragma once

#include <map>
#include <optional>

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// Keeps a message on which the broker hangs up from breaking every new connection.
///
/// Some brokers, such as AWS IoT and any other that is told to, answer a denied publish by closing the connection. The
/// bridge would send the message again on connecting, and no reading would get through. So that kind of message, such
/// as all of the backlog or all discovery, is held back for a time that doubles from 10 s to 5 minutes. States,
/// availability and results are never held back.
class Quarantine {
public:
    explicit Quarantine(std::string prefix) : prefix_(std::move(prefix)) {}

    void on_refused(const std::string& topic, Instant now);
    /// Call it with the messages in flight, oldest first, until it returns true. Then call `on_disconnected`.
    bool suspect(const OutgoingMessage& message);
    void on_disconnected(Instant now);

    bool holds_back(const std::string& topic, Instant now) const;

private:
    struct Suspicion {
        uint64_t message_hash = 0;  ///< of the one that was last in flight when the connection ended
        Duration hold_time{};
        Instant held_until;
    };

    /// Empty for a topic that is never held back.
    std::optional<std::string> kind_of(const std::string& topic) const;

    std::string prefix_;
    std::map<std::string, Suspicion> suspicions_;  ///< by kind
    std::optional<std::string> refused_kind_;
    Instant refused_at_;
    std::optional<std::string> suspected_kind_;
};

}  // namespace meterbridge::mqtt
