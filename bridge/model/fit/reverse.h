#pragma once

#include "bridge/model/fit/site_fit.h"

namespace meterbridge::model {

/// Gives an Adjustment to each point that backward current transformers on these phases make wrong. If the model has an
/// import counter but no export counter, or the other way round, the missing one is added.
void reverse_phases(RegisterMap& register_map, const ReversedPhases& phases, yaml::Problems& problems);

/// Whether the point is the mass of CO2 that the meter works out from its energy.
bool is_emission(const Point& point);

}  // namespace meterbridge::model
