#include "bridge/config/computed_device.h"

#include <algorithm>

namespace meterbridge::config {

namespace {

bool differ_only_in_titles(const ComputedSettings& one, ComputedSettings other) {
    other.title = one.title;
    other.titles = one.titles;
    return one == other;
}

}  // namespace

const model::ModelInfo& ComputedDevice::model() const {
    static const model::ModelInfo info{.name = "computed", .title = "Computed device"};
    return info;
}

bool ComputedDevice::same_as(const Device& other) const {
    // A device can be reached along many paths, so each is compared only once.
    std::set<const Device*> seen;
    std::vector<std::pair<const Device*, const Device*>> pairs{{this, &other}};
    while (!pairs.empty()) {
        const auto [one, counterpart] = pairs.back();
        pairs.pop_back();
        if (one == counterpart || !seen.insert(one).second) continue;
        const auto* computed = dynamic_cast<const ComputedDevice*>(one);
        if (!computed) {
            if (!one->same_as(*counterpart)) return false;
            continue;
        }
        const auto* twin = dynamic_cast<const ComputedDevice*>(counterpart);
        if (!twin || !differ_only_in_titles(computed->settings, twin->settings) ||
            computed->used_devices.size() != twin->used_devices.size())
            return false;
        for (size_t i = 0; i < twin->used_devices.size(); ++i)
            pairs.emplace_back(computed->used_devices[i].get(), twin->used_devices[i].get());
    }
    return true;
}

size_t ComputedDevice::add_point(Point added) {
    added.role = value_named(model::role_names, added.name).value_or(model::Role::none);
    all_groups.at(added.group).points.push_back(points.size());
    points.push_back(std::move(added));
    return points.size() - 1;
}

size_t ComputedDevice::add_input(const DevicePtr& device, size_t index) {
    inputs.push_back({device, index});
    return inputs.size() - 1;
}

model::Rate faster_rate(const model::Rate& one, const model::Rate& other) {
    const auto period = [](const model::Rate& rate) {
        if (const auto* duration = std::get_if<Duration>(&rate)) return *duration;
        return std::holds_alternative<model::Continuously>(rate) ? Duration::zero() : Duration::max();
    };
    return period(other) < period(one) ? other : one;
}

}  // namespace meterbridge::config
