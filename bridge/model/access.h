#pragma once

#include <string>

#include "bridge/base/enum_names.h"

namespace meterbridge::model {

/// The permission that a write needs, in order of rising risk. A device's `allow` setting lists the levels that
/// commands may use.
enum class Access { control, settings, maintenance, calibration };
constexpr EnumNames<Access, 4> access_names{{{Access::control, "control"},
                                             {Access::settings, "settings"},
                                             {Access::maintenance, "maintenance"},
                                             {Access::calibration, "calibration"}}};
inline std::string access_name(Access access) { return name_of(access_names, access); }

}  // namespace meterbridge::model
