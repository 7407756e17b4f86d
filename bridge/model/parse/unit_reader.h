#pragma once

#include <optional>
#include <string>

#include "bridge/model/register_map.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::model {

/// Reads the key `unit`, in its standard spelling. Warns of a unit such as `mwh`, which could be milli or mega.
std::string read_unit(const yaml::Reader& entry);

/// If `point` has a common name but not the common unit, says so and what to write on its `line` instead. The text
/// follows the point's name in a warning.
std::optional<std::string> uncommon_unit_warning(const yaml::Reader& line, const Point& point);

/// Whether the point is a counter: by its `counter` key, or else by its group, name and unit. Warns if it may be one,
/// but the mapping must say which kind.
Counter read_counter(const yaml::Reader& line, const Point& point, const std::string& group);

}  // namespace meterbridge::model
