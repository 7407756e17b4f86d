#include "bridge/yaml/encoding.h"

#include <iconv.h>

#include <cstdint>

namespace meterbridge::yaml {
namespace {

using namespace std::string_view_literals;

/// The wide encoding that `bytes` start in, told by a byte-order mark or by the zeros of a first ASCII letter.
const char* wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
    if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
    if (bytes.size() < 2) return nullptr;
    if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
    if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
    return nullptr;
}

/// `bytes` unchanged if they are not `encoding` after all.
std::string to_utf8(std::string bytes, const char* encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (reinterpret_cast<intptr_t>(converter) == -1) return bytes;
    std::string text(bytes.size() * 2, '\0');
    char* in = bytes.data();
    char* out = text.data();
    size_t in_left = bytes.size();
    size_t out_left = text.size();
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
    text.resize(text.size() - out_left);
    return in_left == 0 ? text : bytes;
}

}  // namespace

std::string decode_text(std::string_view bytes) {
    const char* encoding = wide_encoding(bytes);
    const auto decoded = encoding ? to_utf8(std::string(bytes), encoding) : std::string(bytes);
    std::string_view rest = decoded;
    while (rest.starts_with("\xEF\xBB\xBF")) rest.remove_prefix(3);
    std::string text;
    text.reserve(rest.size());
    for (size_t i = 0; i < rest.size(); ++i) {
        if (rest[i] != '\r') {
            text += rest[i];
        } else if (!rest.substr(i + 1).starts_with('\n')) {
            text += '\n';
        }
    }
    return text;
}

}  // namespace meterbridge::yaml
