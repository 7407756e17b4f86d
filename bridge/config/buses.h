#pragma once

#include <vector>

#include "bridge/config/reader.h"
#include "bridge/config/settings.h"

namespace meterbridge {

/// A duration, `0s` or `off`.
Rate read_rate(const Reader& rate);

/// The section `buses` of `root`, with the defaults that `root` gives its devices.
std::vector<BusEntry> read_buses(const Reader& root);

}  // namespace meterbridge
