#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "bridge/config/resolved_config.h"
#include "bridge/payload/json.h"

namespace meterbridge::homeassistant {

/// One Home Assistant entity. It holds only what differs between the entities of a device; discovery.cpp adds the ids,
/// the availability topics and the description of the device.
struct Entity {
    /// What must be online for the entity to be available. `device` includes the bridge.
    enum class Needs { device, bridge, nothing };

    std::string_view platform;  ///< `sensor`, `switch`, `number` and so on
    std::string key;            ///< the last part of the entity's ids; unique within the device and the platform
    std::string title;
    bool enabled_by_default = false;
    Needs needs = Needs::device;
    /// The other keys of the discovery message, in the order in which they are published.
    std::vector<std::pair<std::string_view, payload::Json>> options;

    /// `option` must be a string literal, and is Home Assistant's key in full, such as `state_topic`. In a topic, `~`
    /// stands for the bridge's MQTT prefix.
    void set(std::string_view option, payload::Json value) {
        options.reserve(8);  // enough for nearly every entity, in one allocation
        options.emplace_back(option, std::move(value));
    }
};

/// The Jinja expression for the received message. The empty payload that clears a retained topic is not JSON, so `d`
/// (short for `default`) substitutes an empty object. Otherwise the template would fail.
constexpr std::string_view jinja_message = "(value_json|d({}))";

/// A Jinja template that assigns `value` to the variable `v` and prints `expression`: `{%set v=VALUE%}{{EXPRESSION}}`.
inline std::string jinja_template(std::string_view value, std::string_view expression) {
    return std::string("{%set v=").append(value).append("%}{{").append(expression).append("}}");
}

/// The entities for a device's points, alarms, events and commands.
std::vector<Entity> device_entities(const config::Device& device, const config::PublishRules& rules);
/// The entities that show how the device's commands have ended. `controls` are the points that Home Assistant can
/// write.
std::vector<Entity> result_entities(const config::Device& device, const std::vector<size_t>& controls);
/// The diagnostic entities of the bridge itself and of its buses.
std::vector<Entity> bridge_entities(const config::ResolvedConfig& config);

}  // namespace meterbridge::homeassistant
