#pragma once

#include <memory>
#include <utility>

#include "bridge/mqtt/client.h"
#include "bridge/service/start_retries.h"

namespace meterbridge::service {

/// Stands in for an MQTT client that may not be able to start yet, for lack of a thread or a file descriptor. Until it
/// can, the session sees a client that is not connected, and so keeps its readings in the backlog.
class DeferredMqttClient final : public mqtt::MqttClient {
public:
    DeferredMqttClient(mqtt::ClientFactory make_client, mqtt::ClientOptions options)
        : make_client_(std::move(make_client)), options_(std::move(options)) {}

    /// Starts the real client, unless it is running.
    void start(StartRetries& retries) {
        if (client_) return;
        const auto failure = retries.try_start("mqtt", [&] { client_ = make_client_(options_); });
        if (failure) options_.on_event(mqtt::Disconnected{"the client cannot start: " + *failure});
    }

    void publish(const mqtt::OutgoingMessage& message, uint64_t id) override {
        if (client_) client_->publish(message, id);
    }
    void subscribe(const Strings& filters, int qos, bool retain_as_published) override {
        if (client_) client_->subscribe(filters, qos, retain_as_published);
    }
    void unsubscribe(const Strings& filters) override {
        if (client_) client_->unsubscribe(filters);
    }
    void reconnect(const std::string& reason) override {
        if (client_) client_->reconnect(reason);
    }

private:
    mqtt::ClientFactory make_client_;
    mqtt::ClientOptions options_;
    std::unique_ptr<mqtt::MqttClient> client_;
};

}  // namespace meterbridge::service
