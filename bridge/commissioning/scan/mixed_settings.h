#pragma once

// Meters on one line must have the same baud rate and format, and different addresses. This works out what to change
// when a scan finds some that do not.

#include <vector>

#include "bridge/commissioning/scan/scan.h"

namespace meterbridge::commissioning {

/// Chooses `result.port_settings`. For each responder at other settings, finds a free address and adds a note on how to
/// change the meter. `result.responders` must not be empty.
void plan_one_bus(const ScanRequest& request, const std::vector<Coverage>& coverage, ScanResult& result);

}  // namespace meterbridge::commissioning
