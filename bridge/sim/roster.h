#pragma once

#include "bridge/mapping/catalog.h"
#include "bridge/sim/meter.h"

namespace meterbridge {

/// The meters that texts of the form `MODEL[:ADDRESS[-LAST]][,OPTION=VALUE...]` name. Without an address, a meter
/// takes the one after its predecessor's.
std::vector<SimMeter> make_meters(const Strings& specs, Catalog& catalog, const SimSettings& settings,
                                  Problems& problems);

}  // namespace meterbridge
