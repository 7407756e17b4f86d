#pragma once

#include <optional>

#include "bridge/core/events.h"

namespace meterbridge {

constexpr size_t max_commands = 256;

/// Refuses a move to an address that is taken: the two meters could no longer be told apart, not even to undo it.
std::optional<CommandFailure> address_clash(const Command& command, const config::Bus& bus);

}  // namespace meterbridge
