#pragma once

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
Strings split(std::string_view text, char separator);
std::string joined(const Strings& parts, std::string_view separator = ", ");

bool is_utf8(std::string_view text);
/// Valid UTF-8 on one line: stray bytes become U+FFFD and control characters spaces.
std::string printable(std::string_view text);
/// Users' text for a message: printable, shortened and in quotes.
std::string in_quotes(std::string_view text);

/// Decimal or `0x`; a leading zero means nothing.
std::optional<int64_t> parse_integer(std::string_view text);
/// A finite number, with a decimal point.
std::optional<double> parse_number(std::string_view text);
/// true, on, yes, 1 and their opposites, in any case.
std::optional<bool> parse_bool(std::string_view text);
/// `500ms`, `1.5s`, `1,5 s`, `10m`, `1h30m`, `7d` or `0`; ten years at most.
std::optional<Duration> parse_duration(std::string_view text);

/// A number and one of `units`, whose names are in lower case, times that unit: `2.5 kW`.
std::optional<double> parse_quantity(std::string_view text, const std::map<std::string, double>& units);

/// The shortest text that reads back as `number`, without an exponent where one can be avoided.
std::string format_number(double number);
std::string format_duration(Duration time);
std::string format_hex(std::span<const uint8_t> bytes);

/// `did you mean "x"?` if one of `names` is close to `typed`, else `use one of: ...`.
std::string suggest(std::string_view typed, const Strings& names);

/// FNV-1a: the same in every release, as it ends up in ids and in the store.
uint64_t stable_hash(std::string_view text);

/// The text of an `errno` value, in lower case.
std::string error_text(int number);

}  // namespace meterbridge
