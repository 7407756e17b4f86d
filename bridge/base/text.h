#pragma once

// Helpers for strings, and for parsing and formatting the numbers and durations that users type and read.

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

using Strings = std::vector<std::string>;

std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);
std::string_view trimmed(std::string_view text);
/// Keeps empty parts: "a,,b" has three parts, and "" has one.
Strings split(std::string_view text, char separator);
std::string joined(const Strings& parts, std::string_view separator = ", ");

bool is_utf8(std::string_view text);
/// Makes any bytes safe for a log line or for JSON. Each byte that is not valid UTF-8 becomes U+FFFD, and each ASCII
/// control character, such as a line break, becomes a space.
std::string printable(std::string_view text);
/// Prepares text from a user for an error message: made printable, cut to 80 bytes and put in double quotes.
std::string in_quotes(std::string_view text);

/// Parses a decimal integer, or a hexadecimal one with `0x`. A leading zero does not mean octal: `010` is ten.
std::optional<int64_t> parse_integer(std::string_view text);
/// Parses a number such as `12`, `0x10`, `1.5` or `1e3`. A decimal comma, `nan` and `inf` are rejected.
std::optional<double> parse_number(std::string_view text);
/// Parses true/false, on/off, yes/no or 1/0, in any letter case.
std::optional<bool> parse_bool(std::string_view text);
/// Parses a duration of up to ten years, such as `500ms`, `1.5s`, `1,5 s`, `10m`, `1h30m` or `7d`. Only `0` needs no
/// unit.
std::optional<Duration> parse_duration(std::string_view text);

/// Parses a number with a unit. `units` maps lower-case names to factors: with {"kw", 1000}, `2.5 kW` gives 2500.
std::optional<double> parse_quantity(std::string_view text, const std::map<std::string, double>& units);

/// The shortest text that reads back as `number`, without an exponent where one can be avoided.
std::string format_number(double number);
/// Uses the largest unit that gives a whole number: `2h`, `90m`, `1500ms`.
std::string format_duration(Duration time);
/// For example `01 03 00 0A`.
std::string format_hex(std::span<const uint8_t> bytes);

/// The one of `names` that `typed` is most likely a typo of, or nothing if none is close. Letter case, spaces, `-` and
/// `_` make no difference.
std::optional<std::string> find_misspelt(std::string_view typed, const Strings& names);
/// Advice for a name that was not recognised: `did you mean "x"?` if one of `names` is close to `typed`, else `use one
/// of: ...`.
std::string suggest(std::string_view typed, const Strings& names);

/// The 64-bit FNV-1a hash. Unlike std::hash, its result must never change, because it ends up in ids and in the store.
uint64_t stable_hash(std::string_view text);

/// The text of an `errno` value, in lower case.
std::string error_text(int number);

}  // namespace meterbridge
