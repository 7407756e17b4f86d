#pragma once

// What a point is to Home Assistant, going by its name, unit and group. An empty class is none.

#include <string_view>

#include "bridge/model/register_map.h"

namespace meterbridge::homeassistant {

/// Whether a new user sees it.
bool is_primary(const model::RegisterMap& register_map, const model::Point& point);
/// Whether it describes the meter rather than the circuit.
bool is_diagnostic(const model::RegisterMap& register_map, const model::Point& point);
/// Whether it is a flag that is true when something is wrong.
bool is_problem(const model::RegisterMap& register_map, const model::Point& point);

std::string_view sensor_class(const model::Point& point);
std::string_view state_class(const model::RegisterMap& register_map, const model::Point& point);
int display_decimals(const model::RegisterMap& register_map, const model::Point& point);

}  // namespace meterbridge::homeassistant
