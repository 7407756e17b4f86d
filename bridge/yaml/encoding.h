#pragma once

#include <string>
#include <string_view>

namespace meterbridge::yaml {

/// Converts text, however an editor saved it, to UTF-8 with LF line ends and no byte-order mark. Accepts UTF-8, UTF-16
/// and UTF-32, with LF, CRLF or CR. Bytes of a legacy code page, such as Latin-1, are not converted.
std::string decode_text(std::string_view bytes);

/// Like `decode_text`, but the result is always valid UTF-8 without NUL bytes, as an editor needs. Bytes that are not
/// UTF-8 are taken as Latin-1.
std::string editable_text(std::string_view bytes);

/// What `encode_like` does with an unchanged line that is not UTF-8.
enum class LegacyLines { keep, convert };

/// The reverse of `editable_text`: gives `text` the encoding, the byte-order mark and the line ends of `original`. If
/// the line ends are mixed, each unchanged line keeps its own.
std::string encode_like(std::string_view text, std::string_view original, LegacyLines legacy = LegacyLines::keep);

}  // namespace meterbridge::yaml
