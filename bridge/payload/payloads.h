#pragma once

// The JSON that users see, on MQTT, over HTTP and on the command line alike.

#include <string>

#include "bridge/core/events.h"

namespace meterbridge::payload {

std::string state_payload(const Reading& reading);
std::string event_payload(const Event& event);
std::string result_payload(const CommandResult& result);
std::string meta_payload(const config::Device& device);
/// `instance` tells this bridge from another with the same prefix.
std::string info_payload(const config::ResolvedConfig& config, const std::string& instance);
std::string health_payload(const Health& health, const std::string& instance);

std::string error_name(CommandError error);

}  // namespace meterbridge::payload
