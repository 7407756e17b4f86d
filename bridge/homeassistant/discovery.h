#pragma once

// Home Assistant's MQTT discovery: one retained config message for each entity. The topics, unique ids and entity ids
// must never change, because users' dashboards and history refer to them. See docs/home-assistant.md.

#include <optional>
#include <string>
#include <vector>

#include "bridge/core/nameplate.h"

namespace meterbridge::homeassistant {

/// What a device's card in Home Assistant shows beyond the configuration.
struct CardDetails {
    Nameplate nameplate;
    std::string page_url;  ///< of the bridge's status page; empty if no other computer is known to reach it
};

/// The config messages for the entities of the device `name`, or of the bridge itself if `name` is `bridge`. Empty if
/// discovery is off or there is no such device.
std::vector<RetainedMessage> discovery_configs(const config::ResolvedConfig& config, const std::string& name,
                                               const CardDetails& card = {});
/// The one of those messages that has the card's details.
std::optional<RetainedMessage> card_config(const config::ResolvedConfig& config, const std::string& name,
                                           const CardDetails& card);

/// An MQTT topic filter that matches every config message that a bridge could have published for a device, under any
/// model or options, and none of another device or bridge. For the name `+`, it matches anyone's config messages.
std::string discovery_filter(const DeviceTopics& topics);

/// The name of the device that `message` announces, if it is a config message of a bridge with this `mqtt.prefix`.
std::optional<std::string> announced_device(const RetainedMessage& message, const std::string& prefix);

}  // namespace meterbridge::homeassistant
