#pragma once

#include <vector>

#include "bridge/model/register_map.h"
#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// Works out what each point depends on, and reports what is wrong between points: overlaps, circles, values longer
/// than a request. `places` has each point's line; `overlays` are the points that may share their bits.
void link_register_map(RegisterMap& register_map, const std::vector<yaml::Position>& places,
                       const std::set<size_t>& overlays, yaml::Problems& problems);

}  // namespace meterbridge::model
