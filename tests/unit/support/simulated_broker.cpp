#include "tests/unit/support/simulated_broker.h"

#include <algorithm>
#include <utility>

#include "bridge/mqtt/topic_filter.h"

namespace meterbridge::fake {

namespace {

constexpr Duration reconnect_interval = 1s;

}  // namespace

class SimulatedBroker::Client final : public mqtt::MqttClient {
public:
    explicit Client(SimulatedBroker& broker) : broker_(broker) {}
    Client(const Client&) = delete;
    ~Client() override {
        broker_.client_.reset();
        broker_.connected_ = false;
        ++broker_.connection_;
    }

    void publish(const mqtt::OutgoingMessage& message, uint64_t id) override {
        if (message.qos == 0 && broker_.connected_) broker_.client_->on_event(mqtt::Acknowledged{id});
        broker_.send_to_broker([&broker = broker_, message, id] { broker.on_publish(message, id); });
    }

    void subscribe(const Strings& filters, int /*qos*/, bool retain_as_published) override {
        for (const auto& filter : filters)
            broker_.send_to_broker([&broker = broker_, filter, retain_as_published] {
                broker.add_subscription(filter, retain_as_published);
            });
    }

    void unsubscribe(const Strings& filters) override {
        for (const auto& filter : filters) {
            broker_.send_to_broker([&broker = broker_, filter] {
                broker.filters_.erase(filter);
                broker.unsubscribes.push_back({broker.simulation_.now(), {filter}});
                broker.send_to_client(mqtt::SubscriptionAnswered{filter, true});
            });
        }
    }

    void reconnect(const std::string& reason) override { broker_.break_connection(reason); }

private:
    SimulatedBroker& broker_;
};

std::unique_ptr<mqtt::MqttClient> SimulatedBroker::make_client(mqtt::ClientOptions options) {
    client_ = std::move(options);
    try_to_connect();
    return std::make_unique<Client>(*this);
}

void SimulatedBroker::try_to_connect() {
    const bool reachable = running_ && !frozen_;
    simulation_.after(reachable ? 4 * latency : reconnect_interval, [this, reachable, connection = connection_] {
        if (connection != connection_) return;
        if (!reachable || !running_ || frozen_) return try_to_connect();
        connected_ = true;
        is_closing_ = false;
        filters_.clear();
        limits_in_force_ = limits;
        client_->will.retain = limits.can_retain && client_->settings.retain.value_or(true);
        client_->on_event(mqtt::Connected{"mqtt://simulated", limits});
    });
}

void SimulatedBroker::disconnect(const std::string& reason, int code) {
    if (!std::exchange(connected_, false)) return;
    ++connection_;
    client_->on_event(mqtt::Disconnected{reason, code});
    try_to_connect();
}

void SimulatedBroker::break_connection(const std::string& reason, int code) {
    if (connected_) when_not_frozen([this, will = client_->will] { distribute(will); });
    disconnect(reason, code);
}

void SimulatedBroker::stop() {
    running_ = frozen_ = false;
    waiting_while_frozen_.clear();
    retained.clear();
    disconnect("the connection was lost");
}

void SimulatedBroker::resume() {
    frozen_ = false;
    for (const auto& handle : std::exchange(waiting_while_frozen_, {})) handle();
}

void SimulatedBroker::when_not_frozen(std::function<void()> handle) {
    if (!frozen_) return handle();
    waiting_while_frozen_.push_back(std::move(handle));
}

void SimulatedBroker::send_to_broker(std::function<void()> handle) {
    if (!connected_) return;
    auto if_still_connected = [this, connection = connection_, action = std::move(handle)] {
        if (connection == connection_ && !is_closing_) action();
    };
    simulation_.after(next_delay(last_arrival_at_broker_),
                      [this, action = std::move(if_still_connected)]() mutable { when_not_frozen(std::move(action)); });
}

void SimulatedBroker::send_to_client(mqtt::ClientEvent event, bool is_replay) {
    const auto delay = next_delay(last_arrival_at_client_);
    simulation_.after(delay, [this, is_replay, connection = connection_, sent = std::move(event)] {
        if (connection != connection_) return;
        const auto* message = std::get_if<mqtt::IncomingMessage>(&sent);
        if (message && on_message_to_client) on_message_to_client(*message, is_replay);
        client_->on_event(sent);
    });
}

Duration SimulatedBroker::next_delay(Instant& last_arrival) const {
    last_arrival = std::max(last_arrival, simulation_.now() + latency);
    return last_arrival - simulation_.now();
}

void SimulatedBroker::publish(const std::string& topic, const std::string& payload, bool retain) {
    if (running_) when_not_frozen([this, topic, payload, retain] { distribute({topic, payload, retain}); });
}

void SimulatedBroker::on_publish(const mqtt::OutgoingMessage& message, uint64_t id) {
    // A PUBLISH packet has at least five bytes beside its topic and payload.
    const bool fits = message.topic.size() + message.payload.size() + 5 <= limits_in_force_.max_packet_bytes;
    if (!enforce(fits && message.qos <= limits_in_force_.max_qos && (limits_in_force_.can_retain || !message.retain)))
        return;
    const bool refused = refuses && refuses(message);
    if (!refused) distribute(message);
    if (message.qos > 0 && !(refused && denial == Denial::hang_up))
        send_to_client(mqtt::Acknowledged{id, refused ? std::optional(refusal) : std::nullopt});
    if (!refused || denial == Denial::refuse) return;
    // What has been sent to the client still arrives, but nothing more is handled.
    is_closing_ = true;
    simulation_.after(next_delay(last_arrival_at_client_), [this, connection = connection_] {
        if (connection == connection_) break_connection("it closed the connection", refusal.code);
    });
}

void SimulatedBroker::distribute(const mqtt::OutgoingMessage& message) {
    if (on_message) {
        on_message(message);
    } else {
        messages.push_back({simulation_.now(), message});
    }
    if (message.retain && message.payload.empty()) {
        retained.erase(message.topic);
    } else if (message.retain) {
        retained[message.topic] = message.payload;
    }
    const auto matches = [&](const auto& filter) { return mqtt::matches_filter(filter.first, message.topic); };
    if (const auto filter = std::ranges::find_if(filters_, matches); connected_ && filter != filters_.end())
        send_to_client(mqtt::IncomingMessage{message.topic, message.payload, message.retain && filter->second});
}

bool SimulatedBroker::enforce(bool is_within_limits) {
    if (is_within_limits) return true;
    ++limits_broken;
    break_connection();
    return false;
}

void SimulatedBroker::add_subscription(const std::string& filter, bool retain_as_published) {
    if (!enforce(limits_in_force_.has_wildcards || filter.find('+') == std::string::npos)) return;
    if (refuses_filter && refuses_filter(filter))
        return send_to_client(mqtt::SubscriptionAnswered{filter, false, refusal});
    filters_[filter] = retain_as_published;
    send_to_client(mqtt::SubscriptionAnswered{filter});
    for (const auto& [topic, payload] : retained) {
        if (mqtt::matches_filter(filter, topic)) send_to_client(mqtt::IncomingMessage{topic, payload, true}, true);
    }
}

}  // namespace meterbridge::fake
