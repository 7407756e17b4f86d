#include "bridge/config/bus_device.h"

#include <fmt/core.h>

#include <map>

namespace meterbridge::config {

std::string BusDevice::state_owner() const {
    auto text = fmt::format("{}@{}", settings.model, settings.address);
    // Defaults are left out, so that a later release can add an option without disowning the stored state.
    std::map<std::string, std::string> chosen;
    for (const auto& option : register_map->model.options) {
        const auto& value = register_map->options.at(option.name);
        if (value != option.fallback) chosen[option.name] = model::to_text(value);
    }
    for (const auto& [option, value] : chosen) text += fmt::format(",{}={}", option, value);
    return text;
}

bool BusDevice::same_as(const Device& other) const {
    const auto* meter = other.on_bus();
    return meter && settings == meter->settings && bus == meter->bus && model().digest == meter->model().digest;
}

}  // namespace meterbridge::config
