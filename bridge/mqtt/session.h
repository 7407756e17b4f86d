#pragma once

#include <functional>
#include <memory>
#include <set>

#include "bridge/core/value_store.h"
#include "bridge/mqtt/broker_log.h"
#include "bridge/mqtt/connection_monitor.h"
#include "bridge/mqtt/reading_publisher.h"
#include "bridge/mqtt/request_handler.h"
#include "bridge/mqtt/retained_counters.h"
#include "bridge/mqtt/stale_topic_cleaner.h"
#include "bridge/mqtt/subscriptions.h"

namespace meterbridge::mqtt {

/// The bridge's MQTT interface: what is published on which topic, and what incoming messages mean. It lasts across
/// reconnections, until the broker's settings change. Only the main loop calls it, and no call waits.
class Session final : public ValueStore::Subscriber {
public:
    struct Callbacks {
        /// Is called on the client's threads. It must pass the event to `handle`, on the main loop.
        std::function<void(ClientEvent)> on_client_event;
        RequestHandler::OnCommand on_command;
        /// Someone has asked for a group on `DEVICE/get/GROUP`.
        RequestHandler::OnGet on_get;
        /// Is called for each device with continuous counters, after each connection and each reload.
        RetainedCounters::Callback on_retained_counters;
        std::function<Health()> health;
    };

    /// Subscribes to `values`. `instance` tells this bridge from another with the same prefix.
    Session(config::ConfigPtr config, std::string instance, const Clock& clock, ValueStore& values,
            store::StoreThread& store, PublicationRecord& publications, const ClientFactory& make_client,
            Discovery discovery, Callbacks callbacks);
    Session(const Session&) = delete;
    /// Moves the readings that the broker has not acknowledged to the backlog.
    ~Session() override;

    /// The new configuration must have the same `mqtt` section.
    void set_config(config::ConfigPtr config);
    /// The store has opened late, and the PublicationRecord has taken what it holds.
    void on_publications_restored() { cleaner_.on_record_restored(); }

    /// `received_at` is when the client reported the event, which can be well before the main loop gets to it.
    void handle(const ClientEvent& event, Instant received_at);
    void on_reading(const Reading& reading) override;
    void on_availability(const Availability& availability) override;
    void publish_result(const CommandResult& result, const ReplyTo& reply_to);
    void publish_counters(const std::string& device, const StoredCounters& counters);
    void publish_backlog(store::Batch batch);

    /// Sends what the functions above have queued, and does what is due. Returns when to call it again.
    Instant step();

    /// Publishes `offline` for the bridge and its devices. `is_idle` tells when the broker has that.
    void go_offline();
    bool is_idle() const { return !outbox_.is_connected() || outbox_.is_idle(); }

    bool is_connected() const { return outbox_.is_connected(); }
    /// The broker's URL, or why there is no connection.
    const std::string& connection_detail() const { return connection_detail_; }
    uint64_t dropped() const { return outbox_.dropped() + dropped_for_lack_of_backlog_; }

private:
    std::string topic(const std::string& after_prefix) const {
        return config_->settings.mqtt.prefix + "/" + after_prefix;
    }
    Outbox::Callbacks outbox_callbacks();
    void publish_retained(const std::string& after_prefix, std::string payload);
    void publish_availability(const std::string& name, bool online);
    void publish_config();
    void publish_info();
    void announce();
    void request_retained_counters();
    void repeat_availabilities();
    void repeat_readings();
    void repeat_readings(const config::Device& device);
    void schedule_rediscovery(Duration delay);
    /// Each returns when it is next due.
    Instant publish_periodic(Instant now);
    Instant check_connection(Instant now);

    void on_connected(const Connected& connection, Instant received_at);
    void on_disconnected(const Disconnected& loss);
    void on_no_longer_refused(const std::string& taken);
    void on_subscription_answered(const SubscriptionAnswered& answer, Instant received_at);
    void on_message(const IncomingMessage& message, Instant expires);
    void on_get(const config::Device& device, size_t group);
    void on_home_assistant_status(const IncomingMessage& message);
    void on_device_availability(const std::string& name, const IncomingMessage& message);
    void on_bridge_topic(const std::string& name, const IncomingMessage& message);

    config::ConfigPtr config_;
    std::string instance_;
    const Clock& clock_;
    ValueStore& values_;
    store::StoreThread& store_;
    Callbacks callbacks_;
    bool allows_writes_;
    ConnectionMonitor monitor_;
    Outbox outbox_;
    ReadingPublisher readings_;
    std::unique_ptr<MqttClient> client_;
    Subscriptions subscriptions_{*client_};
    RetainedReader retained_reader_{*client_};
    RetainedCounters retained_counters_;
    Discovery discovery_;
    DeviceAnnouncer announcer_{outbox_, discovery_, values_};
    StaleTopicCleaner cleaner_;
    BrokerLog log_;
    RequestHandler requests_;
    bool retain_ = true;  ///< whether messages are retained on this connection
    uint64_t dropped_for_lack_of_backlog_ = 0;
    std::string connection_detail_ = "connecting";
    Instant health_at_;
    std::set<Instant> rediscoveries_;  ///< when to announce the devices again
    Instant repeat_states_at_ = Instant::max();
    bool going_offline_ = false;
};

}  // namespace meterbridge::mqtt
