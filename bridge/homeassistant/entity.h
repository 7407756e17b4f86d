#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bridge/config/resolved_config.h"

namespace meterbridge::homeassistant {

/// What sets one entity apart from the others of its device.
struct Entity {
    std::string_view platform;
    std::string key;  ///< unique within the device and platform
    std::string title;
    bool enabled = false;
    bool always_available = false;
    /// Further JSON members, each after a comma. A large site has 100,000 entities, too many for a tree each.
    std::string members;

    /// `name` is Home Assistant's abbreviation. In a topic, `~` stands for the bridge's prefix.
    Entity& set(std::string_view name, std::string_view text) { return set_json(name, model::json_string(text)); }
    Entity& set_json(std::string_view name, std::string_view json) {
        members.append(",\"").append(name).append("\":").append(json);
        return *this;
    }
};

/// The message, in a template. An empty one, which clears a retained topic, has no members instead of being an error.
constexpr std::string_view template_message = "(value_json|d({}))";

std::vector<Entity> meter_entities(const config::BusDevice& device);
std::vector<Entity> bridge_entities(const config::ResolvedConfig& config);

}  // namespace meterbridge::homeassistant
