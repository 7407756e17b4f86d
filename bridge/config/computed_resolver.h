#pragma once

#include <map>

#include "bridge/config/computed_device.h"

namespace meterbridge::config {

/// Looks up the devices and points that the computed devices name. Each comes after those that it uses. `meters` has
/// all other devices, by name.
std::vector<ComputedDevicePtr> resolve_computed(const std::vector<ComputedSettings>& settings,
                                                const std::map<std::string, DevicePtr>& meters,
                                                yaml::Problems& problems);

}  // namespace meterbridge::config
