#pragma once

// Home Assistant's MQTT discovery: one retained config message for each entity. The topics, unique ids and entity ids
// must never change, because users' dashboards and history refer to them. See docs/home-assistant.md.

#include <string>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::homeassistant {

/// The config messages for the entities of the device `name`, or of the bridge itself if `name` is `bridge`. Empty if
/// discovery is off or there is no such device.
std::vector<RetainedMessage> discovery_configs(const config::ResolvedConfig& config, const std::string& name);

/// An MQTT topic filter that matches every config message that this bridge could have published for `name`, under any
/// model or options, and none of another device or bridge. It is used to find and delete stale entities.
std::string discovery_filter(const config::ResolvedConfig& config, const std::string& name);

}  // namespace meterbridge::homeassistant
