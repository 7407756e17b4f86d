#pragma once

#include "bridge/model/fit/site_fit.h"

namespace meterbridge::model {

/// Hides the points that `only` and `except` leave out, and makes the group `totals` anew for the counters that remain.
void select_points(RegisterMap& register_map, const std::vector<NamePattern>& only,
                   const std::vector<NamePattern>& except, yaml::Problems& problems);

}  // namespace meterbridge::model
