#include "bridge/mqtt/device_announcer.h"

#include <algorithm>

#include "bridge/payload/payloads.h"

namespace meterbridge::mqtt {

void DeviceAnnouncer::announce_all(config::ConfigPtr config) {
    knows_all_topics_ = knows_all_topics_ && config == config_;
    if (!knows_all_topics_) topic_hashes_.clear();
    config_ = std::move(config);
    platforms_announced_.clear();
    nameplates_.clear();
    to_announce_ = {"bridge"};  // first, because the devices name it as their parent
    for (const auto& [name, device] : config_->devices) to_announce_.push_back(name);
}

void DeviceAnnouncer::stop() {
    to_announce_.clear();
    nameplates_.clear();
}

void DeviceAnnouncer::on_reading(const Reading& reading) {
    if (!has_nameplate_value(reading)) return;
    const auto& name = reading.device->name();
    const auto announced = nameplates_.find(name);
    const auto snapshot = values_.snapshot(name);
    // A meter that has gone offline has null for all values, but is still the same meter.
    if (announced == nameplates_.end() || !snapshot || !snapshot->online.value_or(false)) return;
    const auto nameplate = nameplate_of(*snapshot);
    if (std::exchange(announced->second, nameplate) == nameplate) return;
    if (auto message = discovery_.nameplate_message(*config_, name, nameplate))
        outbox_.add_bulk({std::move(message->topic), std::move(message->payload), true, config_->settings.mqtt.qos});
}

bool DeviceAnnouncer::feed_outbox() {
    if (to_announce_.empty() || !outbox_.wants_bulk()) return false;
    const auto name = std::move(to_announce_.front());
    to_announce_.pop_front();
    const auto& settings = config_->settings;
    Nameplate nameplate;
    if (const auto snapshot = values_.snapshot(name)) {
        auto meta = payload::meta_payload(*snapshot->device, config_->publish_rules(name).topics);
        outbox_.add_bulk({settings.mqtt.prefix + "/" + name + "/meta", std::move(meta), true, settings.mqtt.qos});
        nameplate = nameplates_[name] = nameplate_of(*snapshot);
    }
    // By default Mosquitto queues 1,000 QoS 1 messages for a subscriber, and drops the rest. Eight meters can have more
    // entities than that, so most of them get QoS 0. But at QoS 0 a broker does not say that it refuses a message. So
    // the first of each device, and of each platform such as `homeassistant/switch`, has the usual QoS.
    bool is_first = true;
    for (auto& [topic, payload] : discovery_.messages(*config_, name, nameplate)) {
        if (!knows_all_topics_) topic_hashes_.push_back(stable_hash(topic));
        const auto platform = topic.substr(0, topic.find('/', settings.homeassistant.prefix.size() + 1));
        const bool needs_answer = platforms_announced_.insert(platform).second || is_first || all_acknowledged_;
        is_first = false;
        outbox_.add_bulk({std::move(topic), std::move(payload), true, needs_answer ? settings.mqtt.qos : 0});
    }
    if (to_announce_.empty() && !std::exchange(knows_all_topics_, true)) std::ranges::sort(topic_hashes_);
    return true;
}

bool DeviceAnnouncer::is_announced(const std::string& topic) const {
    return !knows_all_topics_ || std::ranges::binary_search(topic_hashes_, stable_hash(topic));
}

}  // namespace meterbridge::mqtt
