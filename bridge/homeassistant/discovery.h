#pragma once

// Home Assistant's MQTT discovery. Topics, unique ids and entity ids are a permanent interface: see
// docs/home-assistant.md.

#include <string>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::homeassistant {

/// The configs of a device's entities, or of the bridge's for the name `bridge`. None while discovery is off.
std::vector<RetainedMessage> discovery_configs(const config::ResolvedConfig& config, const std::string& name);

/// Matches all that any configuration announces for `name` under this bridge's prefix, and nothing else.
std::string discovery_filter(const config::ResolvedConfig& config, const std::string& name);

}  // namespace meterbridge::homeassistant
