#include "bridge/yaml/encoding.h"

#include <utf8.h>

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <optional>
#include <vector>

#include "bridge/base/text.h"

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

/// `text` must be valid UTF-8.
std::string from_utf8(std::string_view text, WideEncoding encoding) {
    std::vector<uint32_t> units;
    if (encoding.unit_bytes == 2) {
        std::vector<uint16_t> short_units;
        utf8::utf8to16(text.begin(), text.end(), std::back_inserter(short_units));
        units.assign(short_units.begin(), short_units.end());
    } else {
        utf8::utf8to32(text.begin(), text.end(), std::back_inserter(units));
    }
    std::string bytes;
    for (const auto unit : units) {
        for (size_t i = 0; i < encoding.unit_bytes; ++i)
            bytes += static_cast<char>(unit >> (8 * (encoding.big_endian ? encoding.unit_bytes - 1 - i : i)));
    }
    return bytes;
}

std::string_view without_byte_order_mark(std::string_view text) {
    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    while (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
    return text;
}

std::string repaired_utf8(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const std::string_view valid(text.begin(), utf8::find_invalid(text.begin(), text.end()));
        result += valid;
        text.remove_prefix(valid.size());
        if (text.empty()) break;
        utf8::append(static_cast<uint8_t>(text.front()), std::back_inserter(result));
        text.remove_prefix(1);
    }
    std::erase(result, '\0');
    return result;
}

struct TextLine {
    std::string_view text;
    std::string_view end;  ///< empty for the last line
};

std::vector<TextLine> split_lines(std::string_view text) {
    std::vector<TextLine> lines;
    for (auto at = text.find_first_of("\r\n"); at != std::string_view::npos; at = text.find_first_of("\r\n")) {
        lines.push_back({text.substr(0, at), text.substr(at, text.substr(at).starts_with("\r\n") ? 2 : 1)});
        text.remove_prefix(at + lines.back().end.size());
    }
    lines.push_back({text, {}});
    return lines;
}

/// For each of `lines`, the same line of `originals`, or null if it is new.
std::vector<const TextLine*> match_lines(const std::vector<TextLine>& lines, const std::vector<TextLine>& originals) {
    std::vector<const TextLine*> matches(lines.size());
    const auto match = [&](size_t line, size_t original) {
        if (lines[line].text == repaired_utf8(originals[original].text)) matches[line] = &originals[original];
        return matches[line] != nullptr;
    };
    // Match from both ends first, so that lines which occur often, such as blank ones, are not mixed up.
    const auto common = std::min(lines.size(), originals.size());
    size_t head = 0;
    size_t tail = 0;
    while (head < common && match(head, head)) ++head;
    while (head + tail < common && match(lines.size() - 1 - tail, originals.size() - 1 - tail)) ++tail;
    std::multimap<std::string, const TextLine*> rest;
    for (size_t i = head; i + tail < originals.size(); ++i)
        rest.emplace(repaired_utf8(originals[i].text), &originals[i]);
    for (size_t i = head; i + tail < lines.size(); ++i) {
        const auto found = rest.lower_bound(std::string(lines[i].text));
        if (found != rest.end() && found->first == lines[i].text) matches[i] = rest.extract(found).mapped();
    }
    return matches;
}

}  // namespace

std::string decode_text(std::string_view bytes) { return with_unix_line_ends(without_byte_order_mark(to_utf8(bytes))); }

std::string editable_text(std::string_view bytes) {
    // The NUL bytes of damaged UTF-16 go first, as they stand between CR and LF.
    return with_unix_line_ends(without_byte_order_mark(repaired_utf8(to_utf8(bytes))));
}

std::string encode_like(std::string_view text, std::string_view original, LegacyLines legacy) {
    const auto decoded = to_utf8(original);
    if (decoded.find('\0') != std::string::npos) return std::string(text);  // too damaged to be a pattern
    const auto body = without_byte_order_mark(decoded);
    const auto originals = split_lines(body);
    const auto usual_end = originals.size() > 1 ? originals.front().end : "\n"sv;
    const auto lines = split_lines(text);
    const auto matches = match_lines(lines, originals);
    auto result = decoded.substr(0, decoded.size() - body.size());
    for (size_t i = 0; i < lines.size(); ++i) {
        result += matches[i] && legacy == LegacyLines::keep ? matches[i]->text : lines[i].text;
        if (lines[i].end.empty()) break;
        const auto end = matches[i] && !matches[i]->end.empty() ? matches[i]->end : usual_end;
        result += result.ends_with('\r') && end == "\n" ? "\r\n"sv : end;  // CR and LF would merge into one line end
    }
    const auto encoding = decoded == original ? std::nullopt : detect_wide_encoding(original);
    return encoding && is_utf8(result) ? from_utf8(result, *encoding) : result;
}

}  // namespace meterbridge::yaml
