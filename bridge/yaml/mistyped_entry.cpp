#include "bridge/yaml/mistyped_entry.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "bridge/yaml/foreign_keys.h"
#include "bridge/yaml/secrets.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::yaml {
namespace {

// Chinese and Japanese keyboards type these in place of the ASCII characters.
constexpr std::string_view full_width_colon = "\xEF\xBC\x9A";      // U+FF1A
constexpr std::string_view full_width_semicolon = "\xEF\xBC\x9B";  // U+FF1B
constexpr std::string_view full_width_equals = "\xEF\xBC\x9D";     // U+FF1D
constexpr std::string_view full_width_space = "\xE3\x80\x80";      // U+3000

/// The space or punctuation that `text` starts with, or nothing if it starts with neither.
std::string_view leading_separator(std::string_view text) {
    constexpr std::array<std::string_view, 10> separators{
        " ", "\t", "=>", ":", "=", ";", full_width_colon, full_width_semicolon, full_width_equals, full_width_space};
    for (const auto separator : separators) {
        if (text.starts_with(separator)) return separator;
    }
    return {};
}

bool may_show_value(const MistypedEntry& entry, bool is_free_key) {
    const auto key = lower_case(entry.key);
    if (mentions_secret(key) || !(is_free_key || entry.has_familiar_key())) return false;
    // Any word under mqtt or http could be a password or a token, and so could the rest of a line with several entries.
    if (is_among(key, "mqtt http tls")) return false;
    const bool may_have_spaces = is_free_key || is_among(key, "title vendor about scale formula when layout") ||
                                 entry.value.find_first_of("[{\"'") == 0;
    return may_have_spaces ? is_harmless_text(entry.value) : is_harmless_word(entry.value);
}

}  // namespace

bool MistypedEntry::has_familiar_key() const { return is_own_key(lower_case(key)) || is_foreign_key(key); }

std::string MistypedEntry::cause() const {
    if (separator.empty()) return fmt::format("a colon is missing after {}", key);
    if (separator == ":") return "a space is missing after the colon";
    if (separator == full_width_colon) return "this colon is a full-width one, which YAML takes as text";
    return fmt::format("YAML needs a colon and a space in place of {}", in_quotes(separator));
}

std::string MistypedEntry::corrected(bool is_free_key) const {
    if (value.empty()) return fmt::format("\"{}:\"", key);
    return fmt::format("\"{}: {}\"", key, may_show_value(*this, is_free_key) ? value : "...");
}

std::string MistypedEntry::message(bool is_free_key) const {
    return fmt::format("{}; write {}", cause(), corrected(is_free_key));
}

std::optional<MistypedEntry> split_mistyped_entry(std::string_view text) {
    constexpr size_t max_key_length = 64;
    const auto start = lower_case(text.substr(0, max_key_length + 1));
    const auto key_length = std::min(start.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_"), start.size());
    auto rest = text.substr(key_length);
    if (key_length == 0 || key_length > max_key_length || rest.starts_with("://")) return std::nullopt;
    if (!rest.empty() && leading_separator(rest).empty()) return std::nullopt;
    MistypedEntry entry{std::string(text.substr(0, key_length)), {}, {}};
    // Two marks, as in `baud := 9600`, are enough. Any more could be the start of a password.
    for (int marks = 0; marks < 2;) {
        const auto separator = leading_separator(rest);
        if (separator.empty()) break;
        if (!trimmed(separator).empty() && separator != full_width_space) {
            if (marks++ == 1 && mentions_secret(entry.key)) break;
            entry.separator += separator;
        }
        rest.remove_prefix(separator.size());
    }
    entry.value = trimmed(rest);
    return entry;
}

}  // namespace meterbridge::yaml
