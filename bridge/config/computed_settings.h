#pragma once

#include <vector>

#include "bridge/config/buses.h"

namespace meterbridge::config {

/// Reads the section `computed`. `names` holds those of the meters. The devices that it names are not looked up yet.
std::vector<ComputedSettings> read_computed(const yaml::Reader& root, FirstUses& names);

}  // namespace meterbridge::config
