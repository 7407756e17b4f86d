#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <variant>

#include "bridge/config/settings.h"

namespace meterbridge::mqtt {

struct Outgoing {
    std::string topic;
    std::string payload;
    bool retain = false;
    int qos = 1;
    std::string correlation;
    bool resend = false;  ///< on the next connection, if this one ends before it is acknowledged
};

struct Incoming {
    std::string topic;
    std::string payload;  ///< cut off where no command could be longer
    bool retained = false;
    std::string response_topic;
    std::string correlation;
    /// From then on it may be older than a command lives; the sooner, the longer the stall just before it.
    Instant stale_at = Instant::max();
};

struct Connected {
    std::string url;
    size_t window = 0;  ///< how many messages may await their acknowledgement
};

struct Disconnected {
    std::string reason;
};

/// The broker has the message with this id; at QoS 0, it has been sent.
struct Acknowledged {
    uint64_t id = 0;
};

using BrokerEvent = std::variant<Connected, Disconnected, Incoming, Acknowledged>;

/// A connection that mends itself: it tries each url in turn for ever, with MQTT 5 and then 3.1.1, in clean sessions.
/// No call waits for the network. Between Disconnected and Connected, calls do nothing.
class MqttClient {
public:
    virtual ~MqttClient() = default;

    /// `id` is above 0.
    virtual void publish(const Outgoing& message, uint64_t id) = 0;
    virtual void subscribe(const Strings& filters, int qos) = 0;
    virtual void unsubscribe(const Strings& filters) = 0;
    /// To be called a few times a second.
    virtual void tick(Instant now) = 0;
};

/// `on_event` is called on other threads, must not block, and is not called after the Broker is destroyed.
std::unique_ptr<MqttClient> connect_broker(const config::MqttSettings& settings, const std::string& client_id,
                                           const Outgoing& will, std::function<void(BrokerEvent)> on_event);

}  // namespace meterbridge::mqtt
