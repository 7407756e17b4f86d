#pragma once

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// How many bytes MQTT takes to encode `length`: one for every seven bits.
inline size_t size_of_length(size_t length) {
    size_t bytes = 1;
    for (; length >= 128; length /= 128) ++bytes;
    return bytes;
}

/// The size of the MQTT 5 PUBLISH packet for a message (section 3.3 of the standard).
inline size_t packet_size(const OutgoingMessage& message) {
    const size_t packet_id = message.qos > 0 ? 2 : 0;
    const size_t properties = message.correlation.empty() ? 0 : 3 + message.correlation.size();
    const size_t rest =
        2 + message.topic.size() + packet_id + size_of_length(properties) + properties + message.payload.size();
    return 1 + size_of_length(rest) + rest;
}

}  // namespace meterbridge::mqtt
