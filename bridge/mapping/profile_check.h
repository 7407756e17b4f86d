#pragma once

#include <vector>

#include "bridge/config/document.h"
#include "bridge/mapping/profile.h"

namespace meterbridge {

/// Works out what each point depends on, and reports what is wrong between points: overlaps, circles, values longer
/// than a request. `places` has each point's line; `overlays` are the points that may share their bits.
void link_register_map(RegisterMap& register_map, const std::vector<Position>& places, const std::set<size_t>& overlays,
                       Problems& problems);

}  // namespace meterbridge
