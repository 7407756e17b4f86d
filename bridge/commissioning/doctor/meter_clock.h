#pragma once

#include "bridge/commissioning/finding.h"
#include "bridge/config/resolved_config.h"

namespace meterbridge::commissioning {

/// Compares the meter's clock in `registers`, which have just been read, with `clock`. Returns no finding if the meter
/// has no clock.
Findings check_meter_clock(const config::BusDevicePtr& device, const modbus::Registers& registers, const Clock& clock,
                           model::Catalog& catalog);

}  // namespace meterbridge::commissioning
