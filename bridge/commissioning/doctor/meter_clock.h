#pragma once

#include "bridge/commissioning/finding.h"
#include "bridge/config/resolved_config.h"

namespace meterbridge::commissioning {

/// Compares the meter's clock in `registers` with `now`, the time at which they were read. Returns no finding if the
/// meter has no clock.
Findings check_meter_clock(const config::BusDevice& device, const modbus::Registers& registers, WallTime now);

}  // namespace meterbridge::commissioning
