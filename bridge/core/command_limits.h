#pragma once

#include <optional>

#include "bridge/core/events.h"

namespace meterbridge {

/// How many commands may wait in one queue. Further commands are refused.
constexpr size_t max_commands = 256;

/// Refuses a command that would change a meter's Modbus address to that of another device on the bus. Both meters would
/// then answer every request, so the change could not even be undone over the bus.
std::optional<CommandFailure> address_clash(const Command& command, const config::Bus& bus);

}  // namespace meterbridge
