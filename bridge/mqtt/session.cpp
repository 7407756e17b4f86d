#include "bridge/mqtt/session.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/overloaded.h"
#include "bridge/mqtt/topic_filter.h"
#include "bridge/payload/counters_copy.h"
#include "bridge/payload/payloads.h"

namespace meterbridge::mqtt {

namespace {

constexpr Duration health_period = 10s;
/// Home Assistant subscribes to an entity's topics within this time of its discovery message.
constexpr Duration entity_setup_time = 3s;
constexpr Duration min_rediscovery_interval = 2s;

std::string client_id(const config::MqttSettings& mqtt, const std::string& instance) {
    if (!mqtt.client_id.empty()) return mqtt.client_id;
    // 23 letters and digits: the longest id that every broker must accept.
    return fmt::format("meterbridge{:012x}", stable_hash(mqtt.prefix + instance) >> 16);
}

}  // namespace

Session::Session(config::ConfigPtr config, std::string instance, const Clock& clock, ValueStore& values,
                 store::StoreThread& store, PublicationRecord& publications, const ClientFactory& make_client,
                 Discovery discovery, Callbacks callbacks)
    : config_(std::move(config)),
      instance_(std::move(instance)),
      clock_(clock),
      values_(values),
      store_(store),
      callbacks_(std::move(callbacks)),
      allows_writes_(config_->allows_writes()),
      outbox_(config_->settings.mqtt.prefix, config_->settings.mqtt.qos, clock, outbox_callbacks()),
      readings_(config_, values, clock,
                [this](const Reading& reading, ReadingMessages messages) {
                    outbox_.add_reading(reading, std::move(messages));
                }),
      client_(make_client({.settings = config_->settings.mqtt,
                           .client_id = client_id(config_->settings.mqtt, instance_),
                           .will = {topic("bridge/availability"), "offline", true},
                           .on_event = callbacks_.on_client_event})),
      retained_counters_(retained_reader_, callbacks_.on_retained_counters),
      discovery_(std::move(discovery)),
      cleaner_({retained_reader_, outbox_, announcer_, discovery_, values, publications, clock}, instance_,
               [this] { schedule_rediscovery(1s); }),
      requests_(config_, clock, subscriptions_, log_, callbacks_.on_command,
                [this](const config::Device& device, size_t group) { on_get(device, group); }) {
    values_.subscribe(*this);
}

Outbox::Callbacks Session::outbox_callbacks() {
    Outbox::Callbacks callbacks;
    callbacks.publish = [this](const OutgoingMessage& message, uint64_t id) {
        if (message.qos > 0) monitor_.answer_expected(clock_.now());
        client_->publish(message, id);
    };
    callbacks.repeat = [this](const std::string& device, size_t group) { return readings_.repeat(device, group); };
    callbacks.add_to_backlog = [this](store::StoredMessage message, WallTime time, Instant instant) {
        if (config_->settings.backlog.enabled) return store_.append(std::move(message), time, instant);
        ++dropped_for_lack_of_backlog_;
    };
    callbacks.on_batch_answered = [this](uint64_t serial, std::set<int64_t> refused) {
        store_.batch_answered(serial, std::move(refused));
    };
    callbacks.on_refused = [this](const std::string& refused, const Refusal& refusal) {
        log_.message_refused(refused, refusal, config_->settings);
    };
    callbacks.on_no_longer_refused = [this](const std::string& taken) { on_no_longer_refused(taken); };
    callbacks.on_too_large = [this](const std::string& unsent, size_t bytes, size_t max_bytes) {
        log_.too_large(unsent, bytes, max_bytes);
    };
    return callbacks;
}

Session::~Session() {
    values_.unsubscribe(*this);
    outbox_.disconnected();
    store_.set_delivering(false);
}

void Session::set_config(config::ConfigPtr config) {
    config_ = std::move(config);
    // A read-only bridge sends no heartbeats, so the silence up to now is no sign of a stall.
    if (!allows_writes_ && !monitor_.waiting_since()) monitor_.start(clock_.now());
    allows_writes_ = config_->allows_writes();
    for (const auto& name : readings_.set_config(config_)) repeat_readings(*config_->devices.at(name));
    if (!is_connected()) return;
    if (outbox_.drop_outdated()) repeat_states_at_ = clock_.now();
    cleaner_.set_config(config_);
    publish_config();
}

// ---- Publishing

void Session::publish_retained(const std::string& after_prefix, std::string payload) {
    outbox_.add_urgent({topic(after_prefix), std::move(payload), true, config_->settings.mqtt.qos});
}

void Session::publish_availability(const std::string& name, bool online) {
    publish_retained(name + "/availability", online ? "online" : "offline");
}

void Session::on_reading(const Reading& reading) {
    readings_.add(reading);
    announcer_.on_reading(reading);
}

void Session::on_availability(const Availability& availability) {
    publish_availability(availability.device->name(), availability.online);
}

void Session::publish_config() {
    subscriptions_.update(*config_);
    request_retained_counters();
    announce();
}

void Session::publish_info() { publish_retained("bridge/info", payload::info_payload(*config_, instance_)); }

void Session::announce() {
    publish_info();
    announcer_.announce_all(config_);
    // What is not retained must come after Home Assistant has subscribed to it.
    if (!retain_) repeat_states_at_ = clock_.now() + entity_setup_time;
}

void Session::request_retained_counters() {
    std::deque<RetainedCounters::Request> requests;
    for (const auto& [name, device] : config_->devices) {
        if (!device->continuous_counters().empty())
            requests.push_back(RetainedCounters::request_for(*device, *config_));
    }
    retained_counters_.request(std::move(requests));
}

void Session::publish_counters(const std::string& device, const StoredCounters& counters) {
    if (!is_connected() || !retain_) return;
    outbox_.add_bulk(
        {topic(device + "/counters"), payload::counters_copy_payload(counters), true, config_->settings.mqtt.qos});
}

void Session::schedule_rediscovery(Duration delay) {
    const auto time = clock_.now() + delay;
    // One that is due at about that time will do.
    const auto near = rediscoveries_.lower_bound(time - min_rediscovery_interval);
    if (near == rediscoveries_.end() || *near > time + min_rediscovery_interval) rediscoveries_.insert(time);
}

void Session::repeat_availabilities() {
    publish_availability("bridge", true);
    for (const auto& [name, device] : config_->devices) {
        if (const auto online = values_.snapshot(name).value().online) publish_availability(name, *online);
    }
}

void Session::repeat_readings() {
    for (const auto& [name, device] : config_->devices) repeat_readings(*device);
}

void Session::repeat_readings(const config::Device& device) {
    for (size_t group = 0; group < device.groups().size(); ++group) outbox_.repeat_reading(device.name(), group);
}

void Session::publish_result(const CommandResult& result, const ReplyTo& reply_to) {
    // The bus polls the point's group after a write, and the sender expects to see that even within a deadband.
    const auto device = config_->find_device(result.id.device);
    if (const auto point = device && result.sent ? device->find_point(result.id.point) : std::nullopt)
        readings_.publish_next(device->name(), device->point(*point).group);
    OutgoingMessage message{topic(result.id.device + "/result"), payload::result_payload(result), false,
                            config_->settings.mqtt.qos, reply_to.correlation};
    if (!reply_to.topic.empty())
        outbox_.add_urgent({reply_to.topic, message.payload, false, message.qos, reply_to.correlation});
    // A topic that the sender chose is never sent again after a lost connection: it may be why the broker hung up.
    // That goes for the response topic, and for the result topic of an unknown device.
    outbox_.add_urgent(std::move(message), device != nullptr);
}

void Session::publish_backlog(store::Batch batch) {
    if (is_connected()) outbox_.set_batch(std::move(batch));
}

void Session::go_offline() {
    going_offline_ = true;
    announcer_.stop();
    cleaner_.stop();
    store_.set_delivering(false);
    publish_availability("bridge", false);
    for (const auto& [name, device] : config_->devices) publish_availability(name, false);
}

// ---- Timers

Instant Session::step() {
    const auto now = clock_.now();
    auto wake = readings_.step();
    outbox_.move_overdue_to_backlog();
    if (is_connected() && !going_offline_) wake = std::min(wake, publish_periodic(now));
    outbox_.send_queued();
    while (announcer_.feed_outbox()) outbox_.send_queued();
    if (is_connected()) {
        wake = std::min(
            {wake, cleaner_.step(now), retained_reader_.step(now), subscriptions_.step(now), check_connection(now)});
    }
    return std::min(wake, outbox_.next_due());
}

Instant Session::publish_periodic(Instant now) {
    if (std::erase_if(rediscoveries_, [&](Instant time) { return time <= now; }) > 0) {
        announce();
        repeat_readings();
    }
    if (now >= repeat_states_at_ && !retain_ && !announcer_.is_done()) repeat_states_at_ = now + entity_setup_time;
    if (now >= repeat_states_at_) {
        repeat_states_at_ = Instant::max();
        repeat_availabilities();
        repeat_readings();
    }
    if (now >= health_at_) {
        health_at_ = now + health_period;
        publish_retained("bridge/health", payload::health_payload(callbacks_.health(), instance_));
        if (!retain_) repeat_availabilities();  // or a subscriber that comes later would never learn them
    }
    const auto rediscovery_at = rediscoveries_.empty() ? Instant::max() : *rediscoveries_.begin();
    return std::min({rediscovery_at, repeat_states_at_, health_at_, requests_.step(now)});
}

Instant Session::check_connection(Instant now) {
    // Heartbeats serve only to tell the age of commands, so a read-only bridge sends none.
    if (allows_writes_ && now >= monitor_.next_heartbeat_at()) {
        // The broker must answer an UNSUBSCRIBE even if there was no subscription, and no other client sees it.
        client_->unsubscribe({topic("bridge/heartbeat")});
        monitor_.answer_expected(now);
    }
    const auto waiting_since = monitor_.waiting_since();
    if (!waiting_since) return allows_writes_ ? monitor_.next_heartbeat_at() : Instant::max();
    const auto keepalive = config_->settings.mqtt.keepalive;
    if (now < *waiting_since + keepalive) return *waiting_since + keepalive;
    client_->reconnect(fmt::format("it has not answered for {}", format_duration(keepalive)));
    return Instant::max();
}

// ---- Events from the client

void Session::handle(const ClientEvent& event, Instant received_at) {
    std::visit(
        Overloaded{[&](const Connected& connection) { on_connected(connection, received_at); },
                   [&](const Disconnected& loss) { on_disconnected(loss); },
                   [&](const IncomingMessage& message) { on_message(message, monitor_.packet_received(received_at)); },
                   [&](const SubscriptionAnswered& answer) { on_subscription_answered(answer, received_at); },
                   [&](const Acknowledged& message) {
                       if (outbox_.acknowledged(message, received_at)) monitor_.packet_received(received_at);
                       if (outbox_.is_link_slow()) log_.slow_link();
                   }},
        event);
}

void Session::on_connected(const Connected& connection, Instant received_at) {
    if (going_offline_) return;
    connection_detail_ = connection.url;
    retain_ = connection.limits.can_retain && config_->settings.mqtt.retain.value_or(true);
    log_.connected(connection.limits, config_->settings.mqtt);
    monitor_.start(received_at);
    outbox_.connected(connection.limits, retain_);
    requests_.connected(connection);
    cleaner_.connected(config_, connection, retain_);
    announcer_.set_all_acknowledged(false);

    // The broker may have restarted and lost its retained messages, so publish them all again.
    repeat_availabilities();
    publish_config();
    repeat_readings();
    health_at_ = {};
    store_.set_delivering(true);
}

void Session::on_disconnected(const Disconnected& loss) {
    connection_detail_ = loss.reason;
    if (!is_connected()) return;
    outbox_.disconnected(loss.code);
    announcer_.stop();
    cleaner_.stop();
    retained_reader_.stop();
    retained_counters_.stop();
    store_.set_delivering(false);
}

void Session::on_no_longer_refused(const std::string& taken) {
    log_.no_longer_refused(taken, config_->settings);
    if (!matches_filter(discovery_.filter({"", config_->settings.homeassistant.prefix, "+"}), taken)) return;
    // The discovery messages with QoS 0 may have been refused too, without a word. So all are sent once more, this time
    // with an answer for each.
    if (!announcer_.set_all_acknowledged(true)) schedule_rediscovery(1s);
}

void Session::on_subscription_answered(const SubscriptionAnswered& answer, Instant received_at) {
    monitor_.packet_received(received_at);
    if (answer.refusal && !answer.is_unsubscribe)
        log_.subscription_refused(answer.filter, *answer.refusal, config_->settings);
    subscriptions_.on_answer(answer, received_at);
    retained_reader_.on_answer(answer, received_at);
}

void Session::on_message(const IncomingMessage& message, Instant expires) {
    if (message.topic == config_->settings.homeassistant.status_topic) return on_home_assistant_status(message);
    if (requests_.handle(message, expires)) return;
    if (message.retained) retained_reader_.on_retained(message);
    const auto levels = levels_after(config_->settings.mqtt.prefix, message.topic);
    if (levels.size() == 2 && levels[0] == "bridge") {
        on_bridge_topic(levels[1], message);
    } else if (levels.size() == 2 && levels[1] == "availability") {
        on_device_availability(levels[0], message);
    }
}

void Session::on_get(const config::Device& device, size_t group) {
    readings_.publish_next(device.name(), group);
    callbacks_.on_get(device, group);
}

void Session::on_home_assistant_status(const IncomingMessage& message) {
    if (!config_->settings.homeassistant.enabled || message.retained || message.payload != "online") return;
    // Home Assistant has just started. Each bridge waits for a different time, so that they do not all send at once.
    schedule_rediscovery(500ms + static_cast<int>(stable_hash(instance_) % 2000) * 1ms);
    if (retain_) return;
    // On a busy computer, Home Assistant can say that it is online before it has subscribed to discovery.
    schedule_rediscovery(15s);
    schedule_rediscovery(1min);
}

void Session::on_device_availability(const std::string& name, const IncomingMessage& message) {
    if (message.retained) return cleaner_.on_device_seen(name);
    if (!message.payload.empty() || !config_->find_device(name) || going_offline_ || !retain_) return;
    log_.warn(fmt::format("{} has been deleted on the broker, so the devices are published again", message.topic));
    schedule_rediscovery(1s);
    repeat_states_at_ = std::min(repeat_states_at_, clock_.now() + 1s);
    request_retained_counters();
}

void Session::on_bridge_topic(const std::string& name, const IncomingMessage& message) {
    if (message.retained || message.payload.empty() || going_offline_) return;
    // The broker may publish the will of an earlier connection after this one has said `online`.
    // It may also be another bridge with this prefix, which goes by our info to spare our devices.
    if (name == "availability" && message.payload == "offline") {
        publish_availability("bridge", true);
        publish_info();
    }
    if (name == "health" && message.payload.find(fmt::format(R"("instance":"{}")", instance_)) == std::string::npos) {
        cleaner_.on_other_bridge_seen();
        publish_info();
        log_.warn(fmt::format("another bridge uses the prefix {} on this broker; give each its own mqtt.prefix",
                              in_quotes(config_->settings.mqtt.prefix)));
    }
}

}  // namespace meterbridge::mqtt
