#pragma once

#include <string>
#include <string_view>

namespace meterbridge::model {

enum class Access { control, settings, maintenance, calibration };
constexpr std::string_view access_words = "control settings maintenance calibration";
std::string access_name(Access access);

}  // namespace meterbridge::model
