#pragma once

#include <string>

#include "bridge/control/running_service.h"

namespace meterbridge::control {

/// The service's device that is `wanted`: it has the same address, model, options and mapping. With any difference, a
/// point's name could stand for another register or another unit than the user thinks. Returns null if the bus has no
/// device at that address.
Expected<const ServedDevice*> match_device(const ServedBus& bus, const ServedDevice& wanted);

/// Has the service carry out a command for `device`, which is one of its own. Nothing is written after `expires`. An
/// error means that nothing was written.
Expected<CommandResult> write_through(const RunningService& service, const ServedDevice& device, const Command& command,
                                      const std::string& payload, const Flag* stop);

}  // namespace meterbridge::control
