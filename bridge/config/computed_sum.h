#pragma once

#include "bridge/config/computed_device.h"

namespace meterbridge::config {

/// Gives `device` the points of its `sum`: the powers that all members have, and import and export counters if they all
/// count energy. `members` has a device for each item of the sum. The group `live` must be the first.
void add_sum_points(ComputedDevice& device, const std::vector<DevicePtr>& members, yaml::Problems& problems);

}  // namespace meterbridge::config
