#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>

#include "bridge/config/settings.h"

namespace meterbridge::mqtt {

struct OutgoingMessage {
    std::string topic;
    std::string payload;
    bool retain = false;
    int qos = 1;
    std::string correlation;  ///< MQTT 5's Correlation Data
};

// What a client reports.

struct IncomingMessage {
    std::string topic;
    std::string payload;  ///< unless `retained`, it is cut off beyond the length of the longest valid command
    bool retained = false;
    std::string response_topic;
    std::string correlation;
};

/// What an MQTT 5 broker states in its CONNACK packet. A broker hangs up on a client that goes beyond any of it.
struct BrokerLimits {
    size_t window = 64;  ///< how many QoS 1 messages may await their acknowledgement at once
    int max_qos = 1;
    size_t max_packet_bytes = SIZE_MAX;
    bool can_retain = true;
    bool has_wildcards = true;  ///< in subscriptions
};

struct Connected {
    std::string url;
    BrokerLimits limits;
    bool mqtt5 = true;
};

/// The connection was lost, or an attempt to connect failed.
struct Disconnected {
    std::string reason;
    int code = 0;  ///< the reason code of the broker's DISCONNECT packet, if it has sent one
};

/// Why the broker did not take a message or a subscription.
struct Refusal {
    int code = 0;        ///< an MQTT 5 reason code, from 0x80
    std::string reason;  ///< its name, such as `not authorized`
};

/// The broker has answered the message with this id. At QoS 0 it means only that the message has been sent.
struct Acknowledged {
    uint64_t id = 0;
    std::optional<Refusal> refusal;
    bool more_to_come = false;  ///< other messages still await their acknowledgement
};

/// The broker has answered a `subscribe` or an `unsubscribe`.
struct SubscriptionAnswered {
    std::string filter;
    bool is_unsubscribe = false;
    std::optional<Refusal> refusal;
};

using ClientEvent = std::variant<Connected, Disconnected, IncomingMessage, Acknowledged, SubscriptionAnswered>;

/// A client that connects by itself, and reconnects for ever. Every connection starts a clean session, so the broker
/// never delivers a command that was published while the bridge was away.
/// No call waits for the network. While there is no connection, the calls do nothing.
class MqttClient {
public:
    /// Disconnects cleanly, so the broker does not publish the will.
    virtual ~MqttClient() = default;

    /// `id` is above 0, and comes back in an Acknowledged event.
    virtual void publish(const OutgoingMessage& message, uint64_t id) = 0;
    /// Normally a message has `retained` set only if the broker replays it for a new subscription. With
    /// `retain_as_published` and MQTT 5, it also has if it has just been published with retain.
    virtual void subscribe(const Strings& filters, int qos, bool retain_as_published) = 0;
    virtual void unsubscribe(const Strings& filters) = 0;
    /// Drops the connection and makes a new one. `reason` goes into the log and the Disconnected event.
    virtual void reconnect(const std::string& reason) = 0;
};

struct ClientOptions {
    config::MqttSettings settings;
    std::string client_id;
    OutgoingMessage will;
    /// Is called on the client's own threads, and must not block. It is not called after the client is destroyed.
    std::function<void(ClientEvent)> on_event;
    bool is_quiet = false;  ///< it logs nothing, so that a trial is not mistaken for the bridge's own connection
};

using ClientFactory = std::function<std::unique_ptr<MqttClient>(ClientOptions)>;

/// The real client. It tries each of the broker URLs in turn, first with MQTT 5 and then with 3.1.1.
std::unique_ptr<MqttClient> make_paho_client(ClientOptions options);

}  // namespace meterbridge::mqtt
