#pragma once

#include <deque>
#include <map>
#include <memory>
#include <vector>

#include "bridge/mqtt/client.h"
#include "tests/unit/support/simulation.h"

namespace meterbridge::fake {

/// A message as it reached the broker.
struct BrokerMessage {
    Instant at;
    mqtt::OutgoingMessage message;
};

/// What a broker does with a message that it does not take.
enum class Denial { refuse, hang_up, refuse_and_hang_up };

/// An MQTT broker for one client, on simulated time. It has retained messages, subscriptions and a last will, and can
/// be stopped, or frozen with its connection open.
class SimulatedBroker {
public:
    explicit SimulatedBroker(Simulation& simulation) : simulation_(simulation) {}

    std::unique_ptr<mqtt::MqttClient> make_client(mqtt::ClientOptions options);

    /// Publishes as another client, such as Home Assistant, would.
    void publish(const std::string& topic, const std::string& payload, bool retain = false);

    /// Loses the connection, the packets that were not handled yet, and the retained messages.
    void stop();
    void start() { running_ = true; }
    /// Packets and new connections wait until `resume`.
    void freeze() { frozen_ = true; }
    void resume();
    /// Breaks the connection, so the broker publishes the will. A client that still exists reconnects.
    void break_connection(const std::string& reason = "the connection was lost", int code = 0);

    Duration latency = 1ms;  ///< in each direction
    /// Those of the next connection. The window is what the real client makes of Mosquitto's Receive Maximum of 20.
    mqtt::BrokerLimits limits{.window = 19};
    size_t limits_broken = 0;  ///< how often the client has gone beyond a limit, and was disconnected for it
    /// If set, the subscriptions for which it is true are refused.
    std::function<bool(const std::string& filter)> refuses_filter;
    /// If set, the client's messages for which it is true are refused, as by an access control list.
    std::function<bool(const mqtt::OutgoingMessage&)> refuses;
    Denial denial = Denial::refuse;
    mqtt::Refusal refusal{0x87, "not authorized"};  ///< for a PUBACK, or a DISCONNECT in its place
    std::vector<BrokerMessage> messages;            ///< all that it has handled, from any client
    /// If set, it gets each message in place of `messages`.
    std::function<void(const mqtt::OutgoingMessage&)> on_message;
    /// Is told of each message as it reaches the client. A replay is a retained message for a new subscription.
    std::function<void(const mqtt::IncomingMessage&, bool is_replay)> on_message_to_client;
    std::map<std::string, std::string> retained;
    std::vector<BrokerMessage> unsubscribes;  ///< the topic holds the filter

private:
    class Client;

    void try_to_connect();
    /// Has the broker run `handle` when a packet from the client arrives, unless the connection is lost first.
    void send_to_broker(std::function<void()> handle);
    void send_to_client(mqtt::ClientEvent event, bool is_replay = false);
    /// How long the next packet takes. It never overtakes the last one, even if `latency` has fallen meanwhile.
    Duration next_delay(Instant& last_arrival) const;
    void when_not_frozen(std::function<void()> handle);
    void on_publish(const mqtt::OutgoingMessage& message, uint64_t id);
    void distribute(const mqtt::OutgoingMessage& message);
    /// Hangs up unless `is_within_limits`, and returns that.
    bool enforce(bool is_within_limits);
    void add_subscription(const std::string& filter, bool retain_as_published);
    void disconnect(const std::string& reason, int code = 0);

    Simulation& simulation_;
    std::optional<mqtt::ClientOptions> client_;
    bool running_ = true;
    bool frozen_ = false;
    bool connected_ = false;
    bool is_closing_ = false;
    mqtt::BrokerLimits limits_in_force_;
    uint64_t connection_ = 0;              ///< changes whenever a connection ends, so that its packets are discarded
    std::map<std::string, bool> filters_;  ///< and whether each has Retain As Published
    std::deque<std::function<void()>> waiting_while_frozen_;
    Instant last_arrival_at_broker_;
    Instant last_arrival_at_client_;
};

}  // namespace meterbridge::fake
