#include "bridge/yaml/encoding.h"

#include <utf8.h>

#include <cstdint>
#include <iterator>
#include <optional>
#include <vector>

namespace meterbridge::yaml {

namespace {

using namespace std::string_view_literals;

/// UTF-16 or UTF-32, with its byte order.
struct WideEncoding {
    size_t unit_bytes;
    bool big_endian;
};
constexpr WideEncoding utf16_le{2, false};
constexpr WideEncoding utf16_be{2, true};
constexpr WideEncoding utf32_le{4, false};
constexpr WideEncoding utf32_be{4, true};

/// Recognises UTF-16 and UTF-32 by the byte-order mark. UTF-16 without a mark is recognised by the zero byte in its
/// first character: an "m" is 6D 00 or 00 6D.
std::optional<WideEncoding> detect_wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv)) return utf32_le;
    if (bytes.starts_with("\0\0\xFE\xFF"sv)) return utf32_be;
    if (bytes.size() < 2) return std::nullopt;
    if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return utf16_le;
    if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return utf16_be;
    return std::nullopt;
}

std::vector<uint32_t> code_units(std::string_view bytes, WideEncoding encoding) {
    std::vector<uint32_t> units(bytes.size() / encoding.unit_bytes);
    for (size_t i = 0; i < bytes.size(); ++i) {
        const size_t offset = i % encoding.unit_bytes;
        const size_t shift = 8 * (encoding.big_endian ? encoding.unit_bytes - 1 - offset : offset);
        units[i / encoding.unit_bytes] |= uint32_t{static_cast<uint8_t>(bytes[i])} << shift;
    }
    return units;
}

/// Converts UTF-16 or UTF-32 to UTF-8. Anything else, including invalid UTF-16 or UTF-32, is returned unchanged.
std::string to_utf8(std::string_view bytes) {
    const auto encoding = detect_wide_encoding(bytes);
    if (!encoding || bytes.size() % encoding->unit_bytes != 0) return std::string(bytes);
    const auto units = code_units(bytes, *encoding);
    std::string text;
    try {
        if (encoding->unit_bytes == 2) {
            utf8::utf16to8(units.begin(), units.end(), std::back_inserter(text));
        } else {
            utf8::utf32to8(units.begin(), units.end(), std::back_inserter(text));
        }
    } catch (const utf8::exception&) {
        return std::string(bytes);
    }
    return text;
}

/// Replaces each CRLF, and each CR on its own, with LF.
std::string with_unix_line_ends(std::string_view text) {
    std::string result;
    result.reserve(text.size());
    for (size_t i = 0; i < text.size(); ++i) {
        if (text[i] != '\r') {
            result += text[i];
        } else if (!text.substr(i + 1).starts_with('\n')) {
            result += '\n';
        }
    }
    return result;
}

}  // namespace

std::string decode_text(std::string_view bytes) {
    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    const auto decoded = to_utf8(bytes);
    std::string_view text = decoded;
    while (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
    return with_unix_line_ends(text);
}

}  // namespace meterbridge::yaml
