#include "bridge/core/value_store.h"

#include <algorithm>

namespace meterbridge {

CurrentValue DeviceSnapshot::value(size_t point) const {
    const auto group = device->point(point).group;
    const auto place = device->groups()[group].place_of(point);
    if (!readings[group] || !place) return {};
    return {readings[group]->values[*place], readings[group]->time};
}

void ValueStore::set_config(const config::ResolvedConfig& config) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(devices_, [&](const auto& entry) {
        const auto successor = config.find_device(entry.first);
        return !successor || !successor->same_as(*entry.second.device);
    });
    for (const auto& [name, device] : config.devices) {
        auto& known = devices_[name];
        known.device = device;
        known.readings.resize(device->groups().size());
    }
    const auto is_online = [](const auto& entry) { return entry.second.online.value_or(false); };
    online_count_ = static_cast<size_t>(std::ranges::count_if(devices_, is_online));
}

DeviceSnapshot* ValueStore::find(const config::DevicePtr& device) {
    const auto found = devices_.find(device->name());
    if (found == devices_.end()) return nullptr;
    auto& known = found->second;
    if (device == known.device || device == known.earlier_device) return &known;
    if (!known.device->same_as(*device)) return nullptr;
    known.earlier_device = device;  // which saves comparing next time
    return &known;
}

void ValueStore::update(Reading reading) {
    const auto shared = std::make_shared<const Reading>(std::move(reading));
    {
        const std::scoped_lock lock(mutex_);
        auto* known = find(shared->device);
        if (!known) return;
        known->readings[shared->group] = shared;
        if (known->online.value_or(true)) {
            known->groups_from_outage.erase(shared->group);
        } else {
            known->groups_from_outage.insert(shared->group);
        }
    }
    for (auto* subscriber : subscribers_) subscriber->on_reading(*shared);
}

void ValueStore::update(const Availability& availability) {
    {
        const std::scoped_lock lock(mutex_);
        auto* known = find(availability.device);
        if (!known) return;
        if (known->online.value_or(false)) --online_count_;
        if (availability.online) ++online_count_;
        known->online = availability.online;
        known->offline_reason = availability.reason;
    }
    for (auto* subscriber : subscribers_) subscriber->on_availability(availability);
}

void ValueStore::correct_times(const Clock& clock) {
    const auto now = clock.now();
    const auto time = clock.wall();
    const std::scoped_lock lock(mutex_);
    for (auto& [name, device] : devices_) {
        for (auto& reading : device.readings) {
            if (!reading) continue;
            auto corrected = *reading;
            corrected.time = time - (now - corrected.taken_at);
            reading = std::make_shared<const Reading>(std::move(corrected));
        }
    }
}

std::optional<DeviceSnapshot> ValueStore::snapshot(const std::string& device) const {
    const std::scoped_lock lock(mutex_);
    const auto found = devices_.find(device);
    return found == devices_.end() ? std::nullopt : std::optional<DeviceSnapshot>(found->second);
}

size_t ValueStore::count_online() const {
    const std::scoped_lock lock(mutex_);
    return online_count_;
}

}  // namespace meterbridge
