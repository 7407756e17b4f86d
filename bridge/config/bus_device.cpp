#include "bridge/config/bus_device.h"

#include <fmt/core.h>

#include <map>

namespace meterbridge::config {

std::string BusDevice::state_owner() const {
    auto text = fmt::format("{}@{}", settings.model, settings.address);
    // Options at their default are left out. Otherwise a release that adds an option to a model would change this text,
    // and the stored state of every such meter would be ignored.
    std::map<std::string, std::string> non_default;
    for (const auto& option : register_map->model.options) {
        const auto& value = register_map->options.at(option.name);
        if (value != option.default_value) non_default[option.name] = model::to_text(value);
    }
    for (const auto& [option, value] : non_default) text += fmt::format(",{}={}", option, value);
    return text;
}

bool BusDevice::same_as(const Device& other) const {
    const auto* meter = other.as_bus_device();
    return meter && settings == meter->settings && bus == meter->bus && model().digest == meter->model().digest;
}

}  // namespace meterbridge::config
