#pragma once

#include <string_view>

namespace meterbridge {

constexpr std::string_view program_version = METERBRIDGE_VERSION;

}  // namespace meterbridge
