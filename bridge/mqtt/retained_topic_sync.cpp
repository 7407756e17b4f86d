#include "bridge/mqtt/retained_topic_sync.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/payload/payloads.h"

namespace meterbridge::mqtt {

namespace {

/// A broker drops retained messages if it is asked for too many at once, so only ten devices are checked a second.
constexpr Duration check_interval = 100ms;
constexpr Duration subscription_time = 1s;

/// By default Mosquitto queues 1,000 QoS 1 messages for a subscriber, and drops the rest. Eight meters can have more
/// entities than that, so at QoS 1 a subscriber would miss some.
constexpr int discovery_qos = 0;

}  // namespace

void RetainedTopicSync::publish_all(config::ConfigPtr config) {
    config_ = std::move(config);
    to_publish_ = {"bridge"};  // first, because the devices name it as their parent
    for (const auto& [name, device] : config_->devices) to_publish_.push_back(name);
}

void RetainedTopicSync::publish_all_and_remove_stale(config::ConfigPtr config) {
    publish_all(std::move(config));
    wanted_topics_.clear();
    collecting_wanted_topics_ = true;
    std::erase_if(to_check_,
                  [&](const std::string& name) { return name == "bridge" || config_->devices.contains(name); });
    to_check_.insert(to_check_.end(), to_publish_.begin(), to_publish_.end());
}

void RetainedTopicSync::remove_device(const std::string& name) {
    if (std::ranges::count(to_check_, name) == 0) to_check_.push_front(name);
}

void RetainedTopicSync::stop() {
    to_publish_.clear();
    to_check_.clear();
    subscriptions_.clear();
}

bool RetainedTopicSync::feed_outbox() {
    if (to_publish_.empty() || !outbox_.wants_bulk()) return false;
    const auto name = std::move(to_publish_.front());
    to_publish_.pop_front();
    const auto& mqtt = config_->settings.mqtt;
    if (const auto device = config_->find_device(name))
        outbox_.add_bulk({mqtt.prefix + "/" + name + "/meta", payload::meta_payload(*device), true, mqtt.qos});
    for (auto& message : discovery_.messages(*config_, name)) {
        if (collecting_wanted_topics_) wanted_topics_.push_back(stable_hash(message.topic));
        outbox_.add_bulk({std::move(message.topic), std::move(message.payload), true, discovery_qos});
    }
    if (to_publish_.empty() && collecting_wanted_topics_) {
        std::ranges::sort(wanted_topics_);
        collecting_wanted_topics_ = false;
    }
    return true;
}

Instant RetainedTopicSync::remove_stale(Instant now) {
    for (; !subscriptions_.empty() && subscriptions_.front().ends_at <= now; subscriptions_.pop_front())
        client_.unsubscribe(subscriptions_.front().filters);
    if (!to_check_.empty() && now >= next_check_at_) {
        next_check_at_ = now + check_interval;
        if (to_publish_.empty() && outbox_.wants_bulk()) {
            check_device(to_check_.front(), now);
            to_check_.pop_front();
        }
    }
    return std::min(to_check_.empty() ? Instant::max() : next_check_at_,
                    subscriptions_.empty() ? Instant::max() : subscriptions_.front().ends_at);
}

void RetainedTopicSync::check_device(const std::string& name, Instant now) {
    const auto device_topic = config_->settings.mqtt.prefix + "/" + name;
    Strings filters{discovery_.filter(*config_, name)};
    if (name != "bridge") filters.push_back(device_topic + "/state/+");
    client_.subscribe(filters, 0, false);
    subscriptions_.push_back({now + subscription_time, std::move(filters)});
    if (name == "bridge" || config_->devices.contains(name)) return;
    log_info("mqtt: {} has left the configuration, so its retained topics are cleared", name);
    // An empty retained message deletes the one that the broker holds.
    for (const auto* ending : {"/meta", "/counters", "/availability"})
        outbox_.add_bulk({device_topic + ending, "", true});
}

bool RetainedTopicSync::is_wanted(const std::string& topic) const {
    const auto prefix = config_->settings.mqtt.prefix + "/";
    const auto levels = topic.starts_with(prefix) ? split(topic.substr(prefix.size()), '/') : Strings();
    const bool is_state = levels.size() == 3 && levels[1] == "state";  // DEVICE/state/GROUP
    if (!is_state) return std::ranges::binary_search(wanted_topics_, stable_hash(topic));
    const auto snapshot = values_.snapshot(levels[0]);
    const auto group = snapshot ? snapshot->device->find_group(levels[2]) : std::nullopt;
    // A group whose polling is off has a state only if someone has asked for it.
    return group && (snapshot->device->is_updated_regularly(*group) || snapshot->readings[*group]);
}

void RetainedTopicSync::on_retained(const std::string& topic) {
    if (config_ && !collecting_wanted_topics_ && !is_wanted(topic)) outbox_.add_bulk({topic, "", true});
}

}  // namespace meterbridge::mqtt
