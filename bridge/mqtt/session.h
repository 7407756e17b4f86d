#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>

#include "bridge/core/events.h"
#include "bridge/mqtt/retained_topic_sync.h"

namespace meterbridge::mqtt {

/// Where an MQTT 5 command wants its result, beside `DEVICE/result`.
struct ReplyTo {
    std::string topic;
    std::string correlation;
};

/// The bridge as its MQTT topics show it. One thread uses it, and that thread never waits here.
class Session {
public:
    struct Hooks {
        /// Called on other threads; must bring the event to `handle` on the session's own.
        std::function<void(BrokerEvent)> relay;
        std::function<void(const CommandRequest&, ReplyTo)> command;
        std::function<void(const config::DevicePtr&, size_t group)> ask;
        std::function<Health()> health;
    };

    /// `instance` tells this bridge from another with the same prefix.
    Session(config::ConfigPtr config, std::string instance, store::StoreThread& store, Discovery discovery,
            Hooks hooks);
    ~Session();

    /// For a site with the same broker settings.
    void set_config(config::ConfigPtr config);

    void handle(const BrokerEvent& event);
    void deliver(store::Batch batch);
    void publish(const Reading& reading);
    void publish(const Availability& availability);
    void publish(const CommandResult& result, const ReplyTo& reply);

    /// Sends what is queued. To be called after any of the above.
    void pump();
    /// To be called a few times a second.
    void tick(Instant now);

    /// Says goodbye; `is_idle` tells when the broker has heard.
    void go_offline();
    bool is_idle() const { return !outbox_.is_connected() || outbox_.is_idle(); }

    bool is_held_up() const { return outbox_.is_held_up(); }
    bool is_connected() const { return outbox_.is_connected(); }
    /// The broker's url, or why there is no connection.
    const std::string& detail() const { return detail_; }
    uint64_t dropped() const { return outbox_.dropped(); }

private:
    std::string topic(const std::string& rest) const { return config_->settings.mqtt.prefix + "/" + rest; }
    void retain(const std::string& rest, std::string payload);
    void on_connected(const Connected& connection);
    void on_message(const Incoming& message);
    void on_request(const Strings& levels, const Incoming& message);
    void on_bridge_topic(const std::string& name, const Incoming& message);
    void warn_once(const std::string& text);

    config::ConfigPtr config_;
    std::string instance_;
    store::StoreThread& store_;
    Hooks hooks_;
    Outbox outbox_;
    std::unique_ptr<MqttClient> broker_;
    RetainedTopicSync announcer_;
    std::map<std::string, bool> online_;
    std::set<std::string> warned_;
    std::string detail_ = "connecting";
    Instant health_at_;
    Instant announce_at_ = Instant::max();
    bool leaving_ = false;
};

}  // namespace meterbridge::mqtt
