#include "bridge/base/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <utf8.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <system_error>

namespace meterbridge {
namespace {

bool is_ascii_control(char c) { return static_cast<uint8_t>(c) < 0x20 || c == 0x7F; }

/// How unlikely it is that `typed` is a typo of `name`. A letter that is missing, added or swapped with its neighbour
/// costs 2. A wrong letter costs 3, because wrong letters soon make another word, as `import` and `export` show.
size_t typo_cost(std::string_view typed, std::string_view name) {
    // cost[i][j] is the cost of turning the first i letters of `typed` into the first j letters of `name`.
    std::vector cost(typed.size() + 1, std::vector<size_t>(name.size() + 1));
    for (size_t i = 0; i <= typed.size(); ++i) {
        for (size_t j = 0; j <= name.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = 2 * (i + j);
                continue;
            }
            cost[i][j] = std::min(
                {cost[i - 1][j] + 2, cost[i][j - 1] + 2, cost[i - 1][j - 1] + (typed[i - 1] == name[j - 1] ? 0 : 3)});
            if (i > 1 && j > 1 && typed[i - 1] == name[j - 2] && typed[i - 2] == name[j - 1])
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 2);
        }
    }
    return cost.back().back();
}

/// The highest `typo_cost` that still counts as a typo: one mistake, or two in a name that is long or starts alike.
/// People seldom get the first letter wrong, so with another first letter less is allowed. Neither text may be empty.
size_t max_typo_cost(std::string_view typed, std::string_view name) {
    const auto length = std::max(typed.size(), name.size());
    if (typed.size() == 1) return 0;
    if (typed[0] != name[0]) return length <= 4 ? 2 : 3;
    if (length <= 2) return 2;
    const bool starts_alike = typed.substr(0, 2) == name.substr(0, 2) && std::min(typed.size(), name.size()) >= 4;
    if (length <= 6 && !starts_alike) return 3;
    return length <= 8 ? 4 : 5;
}

/// `name` in lower case and without spaces, `-` and `_`.
std::string letters_of(std::string_view name) {
    auto letters = lower_case(name.substr(0, 100));
    std::erase_if(letters, [](char c) { return c == ' ' || c == '-' || c == '_'; });
    return letters;
}

/// Maps the 26 ASCII letters that start at `from` to those that start at `to`, whatever the locale.
std::string shift_letters(std::string_view text, char from, char to) {
    std::string result(text);
    for (char& c : result) {
        if (c >= from && c < from + 26) c = static_cast<char>(c - from + to);
    }
    return result;
}

struct TimeUnit {
    std::string_view name;
    Duration length;
};
/// `format_duration` uses the first unit that divides a duration, so the order matters. "min" and "sec" are only
/// parsed.
constexpr std::array<TimeUnit, 8> time_units{
    {{"d", 24h}, {"h", 1h}, {"m", 1min}, {"s", 1s}, {"ms", 1ms}, {"us", 1us}, {"min", 1min}, {"sec", 1s}}};

}  // namespace

std::string lower_case(std::string_view text) { return shift_letters(text, 'A', 'a'); }
std::string upper_case(std::string_view text) { return shift_letters(text, 'a', 'A'); }

std::string_view trimmed(std::string_view text) {
    constexpr std::string_view blanks = " \t\r\n";
    const auto first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos) return {};
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

Strings split(std::string_view text, char separator) {
    Strings parts;
    for (size_t start = 0; start <= text.size();) {
        const auto end = std::min(text.find(separator, start), text.size());
        parts.emplace_back(text.substr(start, end - start));
        start = end + 1;
    }
    return parts;
}

std::string joined(const Strings& parts, std::string_view separator) {
    return fmt::to_string(fmt::join(parts, separator));
}

bool is_utf8(std::string_view text) { return utf8::is_valid(text.begin(), text.end()); }

std::string printable(std::string_view text) {
    constexpr std::string_view replacement_character = "\xEF\xBF\xBD";  // U+FFFD
    std::string result;
    while (!text.empty()) {
        const std::string_view valid(text.begin(), utf8::find_invalid(text.begin(), text.end()));
        for (const char c : valid) result += is_ascii_control(c) ? ' ' : c;
        text.remove_prefix(valid.size());
        if (text.empty()) break;
        // Each invalid byte gets its own replacement, whereas utf8::replace_invalid would merge several into one.
        result += replacement_character;
        text.remove_prefix(1);
    }
    return result;
}

std::string in_quotes(std::string_view text) {
    constexpr size_t max_bytes = 80;
    return fmt::format("\"{}{}\"", printable(text.substr(0, max_bytes)), text.size() > max_bytes ? "..." : "");
}

std::optional<int64_t> parse_integer(std::string_view text) {
    text = trimmed(text);
    const bool negative = text.starts_with('-');
    if (negative || text.starts_with('+')) text.remove_prefix(1);
    const bool hex = text.starts_with("0x") || text.starts_with("0X");
    if (hex) text.remove_prefix(2);
    uint64_t magnitude = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), magnitude, hex ? 16 : 10);
    if (error != std::errc() || end != text.data() + text.size() || magnitude > INT64_MAX) return std::nullopt;
    return negative ? -static_cast<int64_t>(magnitude) : static_cast<int64_t>(magnitude);
}

std::optional<double> parse_number(std::string_view text) {
    if (const auto whole = parse_integer(text)) return static_cast<double>(*whole);
    text = trimmed(text);
    if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(number)) return std::nullopt;
    return number;
}

std::optional<bool> parse_bool(std::string_view text) {
    const auto word = lower_case(trimmed(text));
    if (word == "true" || word == "on" || word == "yes" || word == "1") return true;
    if (word == "false" || word == "off" || word == "no" || word == "0") return false;
    return std::nullopt;
}

std::optional<Duration> parse_duration(std::string_view text) {
    auto rest = lower_case(trimmed(text));
    if (rest == "0") return Duration::zero();
    if (rest.empty() || rest.size() > 40) return std::nullopt;
    double seconds = 0;
    while (!rest.empty()) {
        // Each pass takes one number and its unit, such as the "1h" of "1h30m".
        const auto unit_at = std::min(rest.find_first_not_of("0123456789.,"), rest.size());
        const auto end = std::min(rest.find_first_of("0123456789", unit_at), rest.size());
        auto digits = rest.substr(0, unit_at);
        if (const auto comma = digits.find(','); comma != std::string::npos) {
            // A decimal comma is accepted unless it could be a thousands separator: "1,500" may mean 1.5 or 1500.
            if (digits.size() - comma == 4 && !digits.starts_with("0,")) return std::nullopt;
            digits[comma] = '.';
        }
        const auto number = parse_number(digits);
        const auto name = trimmed(std::string_view(rest).substr(unit_at, end - unit_at));
        const auto* unit = std::ranges::find(time_units, name, &TimeUnit::name);
        if (!number || unit == time_units.end()) return std::nullopt;
        seconds += *number * to_seconds(unit->length);
        rest.erase(0, end);
    }
    if (seconds > to_seconds(3660 * 24h)) return std::nullopt;
    return from_seconds(seconds);
}

std::optional<double> parse_quantity(std::string_view text, const std::map<std::string, double>& units) {
    const auto unit_at = std::min(text.find_first_not_of("0123456789. "), text.size());
    const auto unit = units.find(lower_case(trimmed(text.substr(unit_at))));
    const auto number = parse_number(text.substr(0, unit_at));
    if (!number || unit == units.end()) return std::nullopt;
    return *number * unit->second;
}

std::string format_number(double number) {
    std::array<char, 48> text{};
    const double magnitude = std::abs(number);
    const auto style = magnitude == 0 || (magnitude >= 1e-7 && magnitude < 1e19) ? std::chars_format::fixed
                                                                                 : std::chars_format::general;
    // Adding zero turns -0 into 0.
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number + 0.0, style).ptr};
}

std::string format_duration(Duration time) {
    if (time == 0s) return "0s";
    for (const auto& unit : time_units) {
        if (time % unit.length == 0s) return fmt::format("{}{}", time / unit.length, unit.name);
    }
    return fmt::format("{:.3g}s", to_seconds(time));
}

std::string format_hex(std::span<const uint8_t> bytes) { return fmt::format("{:02X}", fmt::join(bytes, " ")); }

std::optional<std::string> find_misspelt(std::string_view typed, const Strings& names) {
    const auto wanted = letters_of(typed);
    std::optional<std::string> nearest;
    size_t lowest_cost = SIZE_MAX;
    for (const auto& name : names) {
        const auto letters = letters_of(name);
        if (wanted.empty() || letters.empty() || std::abs(std::ssize(wanted) - std::ssize(letters)) > 2) continue;
        const auto cost = typo_cost(wanted, letters);
        if (cost >= lowest_cost || cost > max_typo_cost(wanted, letters)) continue;
        nearest = name;
        lowest_cost = cost;
    }
    return nearest;
}

std::string suggest(std::string_view typed, const Strings& names) {
    if (names.empty()) return "there is none to choose from";
    if (const auto meant = find_misspelt(typed, names)) return fmt::format("did you mean \"{}\"?", *meant);
    constexpr ptrdiff_t max_listed = 24;
    auto listed = names;
    if (std::ssize(listed) > max_listed) {
        // Those that contain the typed word are the likeliest, so they must not be cut off.
        const auto word = lower_case(typed);
        std::stable_partition(listed.begin(), listed.end(),
                              [&](const std::string& name) { return name.find(word) != std::string::npos; });
        listed.resize(max_listed);
    }
    return fmt::format("use one of: {}{}", joined(listed), listed.size() < names.size() ? ", ..." : "");
}

uint64_t stable_hash(std::string_view text) {
    uint64_t hash = 0xCBF29CE484222325;
    for (const char c : text) hash = (hash ^ static_cast<uint8_t>(c)) * 0x100000001B3;
    return hash;
}

std::string error_text(int number) { return lower_case(std::generic_category().message(number)); }

}  // namespace meterbridge
