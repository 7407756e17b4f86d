#pragma once

// What a point is to Home Assistant, going by its name, unit and group. An empty class is none.

#include <string_view>

#include "bridge/mapping/profile.h"

namespace meterbridge {

/// Whether a new user sees it.
bool is_primary(const RegisterMap& register_map, const Point& point);
/// Whether it describes the meter rather than the circuit.
bool is_diagnostic(const RegisterMap& register_map, const Point& point);
/// Whether it is a flag that is true when something is wrong.
bool is_problem(const RegisterMap& register_map, const Point& point);

std::string_view sensor_class(const Point& point);
std::string_view state_class(const RegisterMap& register_map, const Point& point);
int display_decimals(const RegisterMap& register_map, const Point& point);

}  // namespace meterbridge
