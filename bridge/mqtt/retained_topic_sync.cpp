#include "bridge/mqtt/retained_topic_sync.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/payload/payloads.h"

namespace meterbridge::mqtt {
namespace {

/// A broker drops what it retains if it is asked for too much at once.
constexpr int sweeps_a_tick = 2;
constexpr Duration listening_time = 1s;

}  // namespace

void RetainedTopicSync::announce(config::ConfigPtr config, bool remove_stale) {
    config_ = std::move(config);
    to_announce_ = {"bridge"};  // first, as the others name it as their parent
    for (const auto& [name, device] : config_->devices) to_announce_.push_back(name);
    if (!remove_stale) return;
    announced_.clear();
    listing_ = true;
    std::erase_if(to_sweep_,
                  [&](const std::string& name) { return name == "bridge" || config_->devices.contains(name); });
    to_sweep_.insert(to_sweep_.end(), to_announce_.begin(), to_announce_.end());
}

void RetainedTopicSync::disconnected() {
    to_announce_.clear();
    to_sweep_.clear();
    listening_.clear();
}

bool RetainedTopicSync::feed() {
    if (to_announce_.empty() || !outbox_.wants_bulk()) return false;
    const auto name = std::move(to_announce_.front());
    to_announce_.pop_front();
    const auto& mqtt = config_->settings.mqtt;
    if (const auto device = config_->find_device(name))
        outbox_.add_bulk({mqtt.prefix + "/" + name + "/meta", payload::meta_payload(*device), true, mqtt.qos});
    for (auto& retained : discovery_.announce ? discovery_.announce(*config_, name) : std::vector<RetainedMessage>()) {
        if (listing_) announced_.push_back(stable_hash(retained.topic));
        // It is sent anew on every connection, and acknowledging each would take three times as long.
        outbox_.add_bulk({std::move(retained.topic), std::move(retained.payload), true, 0});
    }
    if (to_announce_.empty() && std::exchange(listing_, false)) std::ranges::sort(announced_);
    return true;
}

Strings RetainedTopicSync::filters_for(const std::string& name) const {
    const auto start = config_->settings.mqtt.prefix + "/" + name;
    Strings filters;
    if (discovery_.filter) filters.push_back(discovery_.filter(*config_, name));
    if (name != "bridge") filters.push_back(start + "/state/+");
    return filters;
}

void RetainedTopicSync::tick(Instant now) {
    for (; !listening_.empty() && listening_.front().first <= now; listening_.pop_front())
        broker_.unsubscribe(listening_.front().second);
    for (int i = 0; i < sweeps_a_tick && !to_sweep_.empty() && to_announce_.empty() && outbox_.wants_bulk(); ++i) {
        const auto name = std::move(to_sweep_.front());
        to_sweep_.pop_front();
        broker_.subscribe(listening_.emplace_back(now + listening_time, filters_for(name)).second, 0);
        if (name == "bridge" || config_->devices.contains(name)) continue;
        log_info("mqtt: {} has left the configuration, so its retained topics are cleared", name);
        for (const auto* topic : {"/meta", "/availability"})
            outbox_.add_bulk({config_->settings.mqtt.prefix + "/" + name + topic, "", true});
    }
}

void RetainedTopicSync::clear_device(const std::string& name) {
    if (std::ranges::count(to_sweep_, name) == 0) to_sweep_.push_front(name);
}

bool RetainedTopicSync::is_wanted(const std::string& topic) const {
    const auto start = config_->settings.mqtt.prefix + "/";
    const auto levels = topic.starts_with(start) ? split(topic.substr(start.size()), '/') : Strings();
    if (levels.size() != 3 || levels[1] != "state") return std::ranges::binary_search(announced_, stable_hash(topic));
    const auto device = config_->find_device(levels[0]);
    const auto group = device ? device->find_group(levels[2]) : std::nullopt;
    return group && (device->is_updated(*group) || outbox_.has_state(topic));
}

void RetainedTopicSync::on_retained(const std::string& topic) {
    if (config_ && !listing_ && !is_wanted(topic)) outbox_.add_bulk({topic, "", true});
}

}  // namespace meterbridge::mqtt
