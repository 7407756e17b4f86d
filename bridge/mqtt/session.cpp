#include "bridge/mqtt/session.h"

#include "bridge/base/log.h"
#include "bridge/payload/payloads.h"

#include "bridge/base/overloaded.h"

namespace meterbridge::mqtt {
namespace {

constexpr Duration health_period = 10s;
/// With a tick and the store's own delay, a reading is safe within a second.
constexpr Duration acknowledgement_timeout = 400ms;

std::string client_id(const config::MqttSettings& mqtt, const std::string& instance) {
    // 23 letters and digits, which every broker must accept.
    return mqtt.client_id.empty() ? fmt::format("meterbridge{:012x}", stable_hash(mqtt.prefix + instance) >> 16)
                                  : mqtt.client_id;
}

}  // namespace

Session::Session(config::ConfigPtr config, std::string instance, store::StoreThread& store, Discovery discovery,
                 Hooks hooks)
    : config_(std::move(config)),
      instance_(std::move(instance)),
      store_(store),
      hooks_(std::move(hooks)),
      outbox_(config_->settings.mqtt.prefix, config_->settings.mqtt.qos,
              {[this](const Outgoing& message, uint64_t id) { broker_->publish(message, id); },
               [this](store::StoredMessage message) {
                   if (config_->settings.backlog.enabled) store_.append(std::move(message));
               },
               [this](uint64_t batch) { store_.confirm(batch); }}),
      broker_(connect_broker(config_->settings.mqtt, client_id(config_->settings.mqtt, instance_),
                             {topic("bridge/availability"), "offline", true}, hooks_.relay)),
      announcer_(*broker_, outbox_, std::move(discovery)) {}

Session::~Session() {
    outbox_.disconnected();
    store_.set_delivering(false);
}

void Session::set_config(config::ConfigPtr config) {
    const auto before = std::exchange(config_, std::move(config));
    for (const auto& [name, old] : before->devices) {
        const auto device = config_->find_device(name);
        if (!device || !device->same_as(*old)) outbox_.forget_states(name);
        if (device) continue;
        online_.erase(name);
        announcer_.clear_device(name);
    }
    if (!is_connected()) return;
    retain("bridge/info", payload::info_payload(*config_, instance_));
    announcer_.announce(config_, true);
    if (config_->settings.homeassistant.enabled) broker_->subscribe({config_->settings.homeassistant.status_topic}, 1);
}

void Session::retain(const std::string& rest, std::string payload) {
    outbox_.add_urgent({topic(rest), std::move(payload), true, config_->settings.mqtt.qos});
}

void Session::handle(const BrokerEvent& event) {
    std::visit(Overloaded{[&](const Connected& connection) { on_connected(connection); },
                          [&](const Disconnected& loss) {
                              detail_ = loss.reason;
                              if (!is_connected()) return;
                              outbox_.disconnected();
                              announcer_.disconnected();
                              store_.set_delivering(false);
                          },
                          [&](const Incoming& message) { on_message(message); },
                          [&](const Acknowledged& message) { outbox_.acknowledged(message.id); }},
               event);
}

void Session::on_connected(const Connected& connection) {
    if (leaving_) return;
    detail_ = connection.url;
    warned_.clear();
    outbox_.connected(connection.window);
    broker_->subscribe({topic("+/set/+"), topic("+/get/+")}, 1);
    broker_->subscribe({topic("+/availability"), topic("bridge/health")}, 0);
    if (config_->settings.homeassistant.enabled) broker_->subscribe({config_->settings.homeassistant.status_topic}, 1);
    retain("bridge/availability", "online");
    retain("bridge/info", payload::info_payload(*config_, instance_));
    for (const auto& [name, online] : online_) retain(name + "/availability", online ? "online" : "offline");
    health_at_ = {};
    announcer_.announce(config_, true);
    store_.set_delivering(true);
}

void Session::warn_once(const std::string& text) {
    if (warned_.size() < 100 && warned_.insert(text).second) log_warning("mqtt: {}", text);
}

void Session::on_message(const Incoming& message) {
    const auto& assistant = config_->settings.homeassistant;
    if (message.topic == assistant.status_topic) {
        // Bridges take their turns, so that a Home Assistant that has just started is not swamped.
        const auto delay = 500ms + static_cast<int>(stable_hash(instance_) % 2000) * 1ms;
        if (assistant.enabled && !message.retained && message.payload == "online")
            announce_at_ = std::min(announce_at_, steady_now() + delay);
        return;
    }
    const auto start = topic("");
    const auto levels = message.topic.starts_with(start) ? split(message.topic.substr(start.size()), '/') : Strings();
    if (levels.size() == 3 && (levels[1] == "set" || levels[1] == "get")) {
        on_request(levels, message);
    } else if (levels.size() == 2 && levels[0] == "bridge") {
        on_bridge_topic(levels[1], message);
    } else if (levels.size() == 2 && message.retained) {
        const auto& name = levels[0];
        if (!name.empty() && name.size() <= config::longest_given_name && !config_->find_device(name))
            announcer_.clear_device(name);
    } else if (message.retained) {
        announcer_.on_retained(message.topic);
    }
}

void Session::on_request(const Strings& levels, const Incoming& message) {
    if (message.retained) {
        return warn_once(
            fmt::format("a retained command on {0} is ignored; publish commands without retain, and clear this one "
                        "with: mosquitto_pub -r -n -t {0}",
                        in_quotes(message.topic)));
    }
    if (levels[1] == "set") {
        const auto& target = message.response_topic;
        // Under our own prefix a response could pose as a reading or a command; a wildcard would cost the connection.
        const auto rest = target.starts_with(topic("")) ? split(target.substr(topic("").size()), '/') : Strings();
        const bool ours = rest.size() >= 2 && (rest[0] == "bridge" || config_->find_device(rest[0]) ||
                                               rest[1] == "set" || rest[1] == "get");
        const bool usable = !target.empty() && target.size() <= 1024 && std::ranges::count(target, '/') < 32 &&
                            target.find_first_of("+#") == std::string::npos && target[0] != '$' &&
                            printable(target) == target && !ours;
        const auto correlation = message.correlation.size() <= 1024 ? message.correlation : "";
        return hooks_.command({levels[0], levels[2], message.payload, message.stale_at},
                              {usable ? target : "", correlation});
    }
    const auto device = config_->find_device(levels[0]);
    const auto group = device ? device->find_group(lower_case(levels[2])) : std::nullopt;
    if (group) return hooks_.ask(device, *group);
    Strings names;
    for (const auto& known : device ? device->groups() : std::vector<model::Group>()) names.push_back(known.name);
    warn_once(fmt::format("{} names no {}", in_quotes(message.topic),
                          device ? "group; " + suggest(levels[2], names) : "device of this bridge"));
}

void Session::on_bridge_topic(const std::string& name, const Incoming& message) {
    if (message.retained || leaving_) return;
    // The last will of an earlier connection may be published after this one is made.
    if (name == "availability" && message.payload == "offline") retain("bridge/availability", "online");
    if (name != "health" || message.payload.find(fmt::format(R"("instance":"{}")", instance_)) != std::string::npos)
        return;
    if (message.payload.empty()) return;
    warn_once(fmt::format("another bridge uses the prefix {} on this broker; give each its own mqtt.prefix",
                          in_quotes(config_->settings.mqtt.prefix)));
}

void Session::deliver(store::Batch batch) {
    if (is_connected()) outbox_.add_batch(std::move(batch));
}

void Session::publish(const Reading& reading) {
    outbox_.add_state(reading.device->name(), reading.device->groups()[reading.group].name,
                      payload::state_payload(reading), reading.time, steady_now());
}

void Session::publish(const Availability& availability) {
    online_[availability.device->name()] = availability.online;
    retain(availability.device->name() + "/availability", availability.online ? "online" : "offline");
}

void Session::publish(const CommandResult& result, const ReplyTo& reply) {
    Outgoing message{topic(result.id.device + "/result"), payload::result_payload(result), false,
                     config_->settings.mqtt.qos, reply.correlation};
    if (!reply.topic.empty()) outbox_.add_urgent({reply.topic, message.payload, false, message.qos, reply.correlation});
    // A topic of the sender's choosing is not tried again: it may be what cost the connection.
    message.resend = config_->devices.contains(result.id.device);
    outbox_.add_urgent(std::move(message));
}

void Session::pump() {
    outbox_.pump();
    while (announcer_.feed()) outbox_.pump();
}

void Session::tick(Instant now) {
    outbox_.move_to_backlog(now - acknowledgement_timeout);
    if (!is_connected()) return;
    broker_->tick(now);
    if (leaving_) return;
    announcer_.tick(now);
    if (now >= announce_at_) {
        announce_at_ = Instant::max();
        announcer_.announce(config_, false);
        outbox_.repeat_states();
    }
    if (now >= health_at_) {
        health_at_ = now + health_period;
        retain("bridge/health", payload::health_payload(hooks_.health(), instance_));
    }
}

void Session::go_offline() {
    leaving_ = true;
    announcer_.disconnected();
    store_.set_delivering(false);
    retain("bridge/availability", "offline");
    for (const auto& [name, online] : online_) retain(name + "/availability", "offline");
}

}  // namespace meterbridge::mqtt
