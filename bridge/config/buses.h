#pragma once

#include <vector>

#include "bridge/config/settings.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

/// Reads the `buses` section. `root` is the whole file, because devices inherit its `timezone` and `counters`.
std::vector<BusEntry> read_buses(const yaml::Reader& root);

}  // namespace meterbridge::config
