#pragma once

// Turns a command into Modbus write requests.

#include <vector>

#include "bridge/core/events.h"
#include "bridge/modbus/pdu.h"

namespace meterbridge::poll {

/// The registers that must be read before the command can be written: the settings that its scale and range depend on,
/// and any register of which it changes only some bits.
std::vector<modbus::RegisterRange> write_prerequisites(const Command& command);

/// Returns the command's arguments, with "now" in a time argument replaced by the current time. Fails if that is needed
/// and this machine's clock is not set.
Expected<std::vector<model::Value>> resolve_arguments(const Command& command, WallTime now);

/// Returns the command's write requests in the order of sending. `registers` must hold the `write_prerequisites`.
Expected<std::vector<modbus::Request>> write_requests(const Command& command, const modbus::Registers& registers,
                                                      WallTime now);

}  // namespace meterbridge::poll
