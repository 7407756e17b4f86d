#pragma once

#include <string>
#include <string_view>

#include "bridge/base/enum_names.h"

namespace meterbridge::model {

enum class Access { control, settings, maintenance, calibration };
constexpr EnumNames<Access, 4> access_names{{{Access::control, "control"},
                                             {Access::settings, "settings"},
                                             {Access::maintenance, "maintenance"},
                                             {Access::calibration, "calibration"}}};
inline std::string access_name(Access access) { return name_of(access_names, access); }

}  // namespace meterbridge::model
