#pragma once

#include "bridge/mqtt/client.h"
#include "bridge/payload/own_messages.h"

namespace meterbridge::mqtt {

/// What the broker retains under `PREFIX/bridge/`, and so says of the bridge that has last used that prefix.
struct RetainedBridge {
    std::string prefix;
    bool is_online = false;
    std::optional<payload::BridgeIdentity> info;
    std::optional<payload::BridgeIdentity> health;

    std::string filter() const { return prefix + "/bridge/+"; }

    /// Ignores a message on any other topic.
    void add(const IncomingMessage& message) {
        if (message.topic == prefix + "/bridge/availability") is_online = message.payload == "online";
        if (message.topic == prefix + "/bridge/info") info = payload::parse_bridge_identity(message.payload);
        if (message.topic == prefix + "/bridge/health") health = payload::parse_bridge_identity(message.payload);
    }
};

}  // namespace meterbridge::mqtt
