#include "bridge/model/meter_time.h"

#include <cctz/civil_time.h>
#include <cctz/time_zone.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "bridge/base/text.h"

namespace meterbridge::model {
namespace {

constexpr std::string_view part_letters = "YMDhms";
using TimeParts = std::array<int, 6>;
/// Stands in for the parts that a layout lacks. It is a leap year, so that 02-29 is a date.
constexpr TimeParts absent_parts{2000, 1, 1, 0, 0, 0};

cctz::time_zone rules_of(const TimeZone& zone) {
    static const auto local = cctz::local_time_zone();
    auto rules = local;
    if (!zone.name.empty()) cctz::load_time_zone(zone.name, &rules);
    return rules;
}

cctz::civil_second civil_of(const TimeParts& p) { return cctz::civil_second(p[0], p[1], p[2], p[3], p[4], p[5]); }

TimeParts parts_of(const cctz::civil_second& t) {
    return {static_cast<int>(t.year()), t.month(), t.day(), t.hour(), t.minute(), t.second()};
}

/// cctz carries 31 February over into March.
bool is_possible(const TimeParts& parts) {
    return parts_of(civil_of(parts)) == parts && parts[0] >= 1970 && parts[0] < 2200;
}

std::string local_time_text(const TimeLayout& layout, const TimeParts& parts) {
    std::string text;
    for (size_t i = 0; i < parts.size(); ++i) {
        if (!layout.has(part_letters[i])) continue;
        if (!text.empty()) text += " --T::"[i];
        text += fmt::format("{:02}", parts.at(i));
    }
    return text;
}

std::optional<TimeParts> parse_local_time(const TimeLayout& layout, std::string_view typed, const TimeZone& zone) {
    auto text = upper_case(trimmed(typed));
    std::ranges::replace(text, ' ', 'T');
    for (const auto* format : {"%E4Y-%m-%dT%H:%M:%E*S%Ez", "%E4Y-%m-%dT%H:%M%Ez"}) {
        if (std::chrono::sys_seconds instant; cctz::parse(format, text, cctz::utc_time_zone(), &instant)) {
            const auto moved = parts_of(cctz::convert(instant, rules_of(zone)));
            return is_possible(moved) ? std::optional(moved) : std::nullopt;
        }
    }
    auto parts = absent_parts;
    std::string_view rest = text;
    bool first = true;
    for (size_t i = 0; i < parts.size(); ++i) {
        if (!layout.has(part_letters[i]) || (part_letters[i] == 's' && rest.empty())) continue;
        if (!first && !rest.starts_with(" --T::"[i])) return std::nullopt;
        if (!std::exchange(first, false)) rest.remove_prefix(1);
        const auto digits = std::min(rest.find_first_not_of("0123456789"), rest.size());
        if (digits == 0 || digits > 4) return std::nullopt;
        parts.at(i) = static_cast<int>(parse_integer(rest.substr(0, digits)).value_or(0));
        rest.remove_prefix(digits);
    }
    const bool fraction =
        layout.has('s') && rest.starts_with('.') && rest.find_first_not_of("0123456789", 1) == std::string::npos;
    if ((!rest.empty() && !fraction) || !is_possible(parts)) return std::nullopt;
    return parts;
}

bool has_full_year(const TimeLayout& layout) { return layout.letters.find("YY") != std::string::npos; }

}  // namespace

bool is_time_zone(const std::string& name) {
    cctz::time_zone rules;
    return !name.empty() && name.find_first_of(".:") == std::string::npos && name[0] != '/' &&
           cctz::load_time_zone(name, &rules);
}

bool is_time_layout(std::string_view letters) {
    std::string used(letters);
    if (const auto year = used.find("YY"); year != std::string::npos) used.erase(year, 1);
    std::erase(used, '-');
    std::ranges::sort(used, {}, [](char letter) { return part_letters.find(letter); });
    return !used.empty() && part_letters.find(used) != std::string_view::npos;
}

std::optional<std::string> decode_time(const TimeLayout& layout, std::span<const uint8_t> bytes, const TimeZone& zone) {
    auto parts = absent_parts;
    for (size_t i = 0; i < layout.letters.size(); ++i) {
        const char letter = layout.letters[i];
        if (letter == '-') continue;
        const int high = bytes[i] >> 4;
        const int low = bytes[i] & 15;
        if (layout.bcd && (high > 9 || low > 9)) return std::nullopt;
        const int number = layout.bcd ? high * 10 + low : bytes[i];
        auto& part = parts.at(part_letters.find(letter));
        if (i > 0 && layout.letters[i - 1] == letter) {
            part = part * (layout.bcd ? 100 : 256) + number;
        } else {
            part = letter == 'Y' && !has_full_year(layout) ? 2000 + number : number;
        }
    }
    if (!is_possible(parts)) return std::nullopt;
    auto text = local_time_text(layout, parts);
    if (layout.is_timestamp() && !zone.name.empty()) {
        const auto utc = cctz::convert(civil_of(parts), cctz::utc_time_zone());
        const auto minutes = (utc - rules_of(zone).lookup(civil_of(parts)).pre) / 1min;
        text += fmt::format("{}{:02}:{:02}", minutes < 0 ? '-' : '+', std::abs(minutes) / 60, std::abs(minutes) % 60);
    }
    return text;
}

Expected<std::vector<uint8_t>> encode_time(const TimeLayout& layout, std::string_view text, const TimeZone& zone) {
    const auto parts = parse_local_time(layout, text, zone);
    if (!parts || (*parts)[0] < 2000 || (*parts)[0] > 2099) {
        return tl::unexpected(Error{fmt::format("{} is not a time that the meter can hold; write it like {}",
                                                in_quotes(text), local_time_text(layout, {2026, 1, 31, 18, 30, 0}))});
    }
    std::vector<uint8_t> bytes;
    for (size_t i = 0; i < layout.letters.size(); ++i) {
        const char letter = layout.letters[i];
        int number = letter == '-' ? 0 : parts->at(part_letters.find(letter));
        if (letter == 'Y') {
            const int base = layout.bcd || !has_full_year(layout) ? 100 : 256;
            number = layout.letters.substr(i).starts_with("YY") ? number / base : number % base;
        }
        bytes.push_back(static_cast<uint8_t>(layout.bcd ? number / 10 * 16 + number % 10 : number));
    }
    return bytes;
}

std::string format_meter_time(const TimeLayout& layout, WallTime time, const TimeZone& zone) {
    return local_time_text(layout,
                           parts_of(cctz::convert(std::chrono::round<std::chrono::seconds>(time), rules_of(zone))));
}

std::optional<Duration> time_between(const TimeLayout& layout, std::string_view earlier, std::string_view later,
                                     const TimeZone& zone) {
    const auto from = parse_local_time(layout, earlier, zone);
    const auto to = parse_local_time(layout, later, zone);
    if (!from || !to) return std::nullopt;
    const auto seconds = static_cast<double>(civil_of(*to) - civil_of(*from));
    return from_seconds(layout.has('D') ? seconds : std::remainder(seconds, 86400));
}

}  // namespace meterbridge::model
