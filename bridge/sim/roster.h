#pragma once

#include "bridge/model/catalog.h"
#include "bridge/sim/meter.h"

namespace meterbridge::sim {

/// The meters that texts of the form `MODEL[:ADDRESS[-LAST]][,OPTION=VALUE...]` name. Without an address, a meter
/// takes the one after its predecessor's.
std::vector<SimMeter> make_meters(const Strings& specs, model::Catalog& catalog, const SimSettings& settings,
                                  yaml::Problems& problems);

}  // namespace meterbridge::sim
