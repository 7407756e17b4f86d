#pragma once

#include <vector>

#include "bridge/config/settings.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

/// The section `buses` of `root`, with the defaults that `root` gives its devices.
std::vector<BusEntry> read_buses(const yaml::Reader& root);

}  // namespace meterbridge::config
