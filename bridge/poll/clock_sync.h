#pragma once

#include <optional>

#include "bridge/core/events.h"

namespace meterbridge::poll {

/// The command that sets the device's clock, if it is configured to be kept and `reading` shows that it has drifted.
std::optional<Command> clock_correction(const config::BusDevicePtr& meter, const Reading& reading,
                                        const modbus::Registers& registers, const Clock& clock);

}  // namespace meterbridge::poll
