#pragma once

#include "bridge/model/catalog.h"
#include "bridge/sim/meter.h"

namespace meterbridge::sim {

/// Creates simulated meters from arguments of the form `MODEL[:ADDRESS[-LAST]][@BAUD[/FORMAT]][,OPTION=VALUE...]`, such
/// as `pm40:1-32`, `sdm120:1@2400` or `e8300:2,board=1`. A meter without an address gets the previous meter's address
/// plus one, or 1 if it is the first. Invalid arguments are reported in `problems`.
std::vector<SimMeter> make_meters(const Strings& specs, model::Catalog& catalog, const SimSettings& settings,
                                  yaml::Problems& problems);

}  // namespace meterbridge::sim
