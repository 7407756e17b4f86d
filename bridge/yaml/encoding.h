#pragma once

#include <string>
#include <string_view>

namespace meterbridge::yaml {

/// Text as editors save it, as UTF-8 with plain line ends: byte-order marks, UTF-16, UTF-32, CRLF and CR are read.
/// Bytes of a legacy code page pass through.
std::string decode_text(std::string_view bytes);

}  // namespace meterbridge::yaml
