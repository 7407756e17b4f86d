#pragma once

#include <string_view>

namespace meterbridge {

/// The release number, such as "1.0.0". The build defines METERBRIDGE_VERSION.
constexpr std::string_view program_version = METERBRIDGE_VERSION;

}  // namespace meterbridge
