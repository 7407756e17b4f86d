#include "bridge/mqtt/broker_test.h"

#include <fmt/core.h>

#include <random>

#include "bridge/base/queue.h"

namespace meterbridge::mqtt {
namespace {

/// For each URL. It is longer than the client's own timeouts, for MQTT 5 and 3.1.1 and the diagnosis after each.
constexpr Duration test_connect_timeout = 60s;
constexpr Duration test_publish_timeout = 5s;

/// Passes each event to `is_last`, until that returns true. False if `deadline` or `stop` comes first.
bool await_event(Queue<ClientEvent>& events, Instant deadline, const Flag& stop,
                 const std::function<bool(const ClientEvent&)>& is_last) {
    while (steady_now() < deadline && !stop.raised()) {
        for (const auto& event : events.take(steady_now() + 50ms)) {
            if (is_last(event)) return true;
        }
    }
    return false;
}

/// Empty if the broker takes the message. With MQTT 3.1.1 a broker also acknowledges what it drops.
std::string try_publishing(MqttClient& client, Queue<ClientEvent>& events, const OutgoingMessage& message,
                           const Flag& stop) {
    std::string problem = "it did not answer";
    client.publish(message, 1);
    await_event(events, steady_now() + test_publish_timeout, stop, [&](const ClientEvent& event) {
        const auto* answer = std::get_if<Acknowledged>(&event);
        const auto* loss = std::get_if<Disconnected>(&event);
        if (answer) problem = answer->refusal ? answer->refusal->reason : "";
        if (loss) problem = "it closed the connection";
        return answer != nullptr || loss != nullptr;
    });
    return problem;
}

}  // namespace

Expected<TestedBroker> test_broker(const config::MqttSettings& settings, const Flag& stop) {
    // The access rules that the bridge needs cover this topic, and no device can have a space in its name.
    OutgoingMessage message{settings.prefix + "/broker test/availability", "online"};
    // A broker drops a client when another connects with its id, so the test never uses the bridge's own.
    const auto client_id = fmt::format("meterbridgetest{:08x}", std::random_device()());
    Queue<ClientEvent> events(16);
    const auto client = make_paho_client({.settings = settings,
                                          .client_id = client_id,
                                          .will = message,
                                          .on_event = [&](ClientEvent event) { events.try_push(std::move(event)); },
                                          .is_quiet = true});
    std::optional<Connected> connection;
    Strings failures;
    const auto deadline = steady_now() + std::ssize(settings.urls) * test_connect_timeout;
    await_event(events, deadline, stop, [&](const ClientEvent& event) {
        if (const auto* connected = std::get_if<Connected>(&event)) connection = *connected;
        if (const auto* failure = std::get_if<Disconnected>(&event)) failures.push_back(failure->reason);
        return connection.has_value() || failures.size() >= settings.urls.size();
    });
    if (!connection && failures.empty())
        return tl::unexpected(Error{"the broker has not answered; check its address and its port"});
    if (!connection) return tl::unexpected(Error{"cannot connect to " + joined(failures, ". Nor to ")});

    TestedBroker broker{connection->url, connection->mqtt5, {}};
    for (const auto& failure : failures) broker.warnings.push_back("cannot connect to " + failure);
    message.qos = connection->limits.max_qos;
    if (const auto problem = try_publishing(*client, events, message, stop); !problem.empty()) {
        return tl::unexpected(Error{
            fmt::format("{} accepts the login, but not a message ({}); let this account publish to {}/# on the broker",
                        broker.url, problem, settings.prefix)});
    }
    if (!connection->limits.can_retain) {
        broker.warnings.emplace_back(
            "this broker does not retain messages, so a program that connects later sees no value until the next one");
    }
    return broker;
}

}  // namespace meterbridge::mqtt
