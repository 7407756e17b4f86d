#include "bridge/mqtt/announcer.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/mapping/payloads.h"

namespace meterbridge {
namespace {

/// A broker drops what it retains if it is asked for too much at once.
constexpr int sweeps_a_tick = 2;
constexpr Duration listening_time = 1s;

}  // namespace

void Announcer::announce(SitePtr site, bool sweep) {
    site_ = std::move(site);
    to_announce_ = {"bridge"};  // first, as the others name it as their parent
    for (const auto& [name, device] : site_->devices) to_announce_.push_back(name);
    if (!sweep) return;
    announced_.clear();
    listing_ = true;
    std::erase_if(to_sweep_,
                  [&](const std::string& name) { return name == "bridge" || site_->devices.contains(name); });
    to_sweep_.insert(to_sweep_.end(), to_announce_.begin(), to_announce_.end());
}

void Announcer::disconnected() {
    to_announce_.clear();
    to_sweep_.clear();
    listening_.clear();
}

bool Announcer::feed() {
    if (to_announce_.empty() || !outbox_.wants_bulk()) return false;
    const auto name = std::move(to_announce_.front());
    to_announce_.pop_front();
    const auto& mqtt = site_->settings.mqtt;
    if (const auto device = site_->find_device(name))
        outbox_.add_bulk({mqtt.prefix + "/" + name + "/meta", meta_payload(*device), true, mqtt.qos});
    for (auto& announcement : discovery_.announce ? discovery_.announce(*site_, name) : std::vector<Announcement>()) {
        if (listing_) announced_.push_back(stable_hash(announcement.topic));
        // It is sent anew on every connection, and acknowledging each would take three times as long.
        outbox_.add_bulk({std::move(announcement.topic), std::move(announcement.payload), true, 0});
    }
    if (to_announce_.empty() && std::exchange(listing_, false)) std::ranges::sort(announced_);
    return true;
}

Strings Announcer::filters_for(const std::string& name) const {
    const auto start = site_->settings.mqtt.prefix + "/" + name;
    Strings filters;
    if (discovery_.filter) filters.push_back(discovery_.filter(*site_, name));
    if (name != "bridge") filters.push_back(start + "/state/+");
    return filters;
}

void Announcer::tick(Instant now) {
    for (; !listening_.empty() && listening_.front().first <= now; listening_.pop_front())
        broker_.unsubscribe(listening_.front().second);
    for (int i = 0; i < sweeps_a_tick && !to_sweep_.empty() && to_announce_.empty() && outbox_.wants_bulk(); ++i) {
        const auto name = std::move(to_sweep_.front());
        to_sweep_.pop_front();
        broker_.subscribe(listening_.emplace_back(now + listening_time, filters_for(name)).second, 0);
        if (name == "bridge" || site_->devices.contains(name)) continue;
        log_info("mqtt: {} has left the configuration, so its retained topics are cleared", name);
        for (const auto* topic : {"/meta", "/availability"})
            outbox_.add_bulk({site_->settings.mqtt.prefix + "/" + name + topic, "", true});
    }
}

void Announcer::clear_device(const std::string& name) {
    if (std::ranges::count(to_sweep_, name) == 0) to_sweep_.push_front(name);
}

bool Announcer::is_wanted(const std::string& topic) const {
    const auto start = site_->settings.mqtt.prefix + "/";
    const auto levels = topic.starts_with(start) ? split(topic.substr(start.size()), '/') : Strings();
    if (levels.size() != 3 || levels[1] != "state") return std::ranges::binary_search(announced_, stable_hash(topic));
    const auto device = site_->find_device(levels[0]);
    const auto group = device ? device->profile->find_group(levels[2]) : std::nullopt;
    return group && (device->rates[*group] || outbox_.has_state(topic));
}

void Announcer::on_retained(const std::string& topic) {
    if (site_ && !listing_ && !is_wanted(topic)) outbox_.add_bulk({topic, "", true});
}

}  // namespace meterbridge
