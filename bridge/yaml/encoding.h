#pragma once

#include <string>
#include <string_view>

namespace meterbridge::yaml {

/// Converts text, however an editor saved it, to UTF-8 with LF line ends and no byte-order mark. Accepts UTF-8, UTF-16
/// and UTF-32, with LF, CRLF or CR. Bytes of a legacy code page, such as Latin-1, are not converted.
std::string decode_text(std::string_view bytes);

}  // namespace meterbridge::yaml
