#pragma once

#include <optional>
#include <string_view>

#include "bridge/model/point_info.h"

namespace meterbridge::model {

/// The unit that a point of this name has on every model ("Point names and units" in docs/topics.md), such as `W` for
/// `active_power_l1`. It is "" for a plain number, such as `power_factor`. Returns nothing if the name is not common.
std::optional<std::string_view> common_unit_of(std::string_view name);

/// What a value in `unit` is multiplied by to give one in `common_unit`: 1000 for kW and W. A value without a unit is
/// taken to be in the common unit. Returns nothing if the units do not measure the same, as for VA and W.
std::optional<double> conversion_factor(std::string_view unit, std::string_view common_unit);

/// The `conversion_factor` from `unit` to the common unit of `name`. It is 1 if the name is not common.
std::optional<double> factor_to_common_unit(std::string_view name, std::string_view unit);

/// The role that a point has by its name. An `active_power` in VA has none, so that nothing takes it for watts.
Role role_of(const PointInfo& point);

}  // namespace meterbridge::model
