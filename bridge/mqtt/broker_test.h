#pragma once

#include "bridge/base/descriptor.h"
#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// A broker that has let the bridge in.
struct TestedBroker {
    std::string url;
    bool mqtt5 = true;
    Strings warnings;  ///< what will not work with this broker or this account
};

/// Connects once, publishes one message that is not retained, and disconnects. The error names what is wrong. A bridge
/// that is connected with the same settings is not disturbed.
Expected<TestedBroker> test_broker(const config::MqttSettings& settings, const Flag& stop);

}  // namespace meterbridge::mqtt
