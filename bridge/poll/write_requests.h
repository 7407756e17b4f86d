#pragma once

#include <vector>

#include "bridge/core/events.h"
#include "bridge/modbus/pdu.h"

namespace meterbridge::poll {

/// What must be read before a command is written: the settings behind its scale and range, and the words that it
/// changes only in part.
std::vector<modbus::RegisterRange> write_prerequisites(const Command& command);

/// The command's arguments, with a clock's "now" replaced by the time.
Expected<std::vector<model::Value>> resolve_arguments(const Command& command, WallTime now);

/// The command's writes, in order. `registers` hold its prerequisites.
Expected<std::vector<modbus::Request>> write_requests(const Command& command, const modbus::Registers& registers,
                                                      WallTime now);

}  // namespace meterbridge::poll
