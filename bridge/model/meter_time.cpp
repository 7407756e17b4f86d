#include "bridge/model/meter_time.h"

#include <cctz/civil_time.h>
#include <cctz/time_zone.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>

#include "bridge/base/text.h"

namespace meterbridge::model {
namespace {

/// Year, month, day, hour, minute and second.
using TimeParts = std::array<int, 6>;
/// The layout letter of each part.
constexpr std::string_view part_letters = "YMDhms";
/// The character before each part in `2026-01-05T08:00:00`. The year has none, so its entry is unused.
constexpr std::string_view part_separators = " --T::";
/// The values of the parts that a layout does not have. 2000 is a leap year, so 02-29 is valid without a year.
constexpr TimeParts default_parts{2000, 1, 1, 0, 0, 0};

cctz::time_zone load_zone(const TimeZone& zone) {
    static const auto local = cctz::local_time_zone();
    auto rules = local;
    if (!zone.name.empty()) cctz::load_time_zone(zone.name, &rules);
    return rules;
}

cctz::civil_second to_civil(const TimeParts& p) { return cctz::civil_second(p[0], p[1], p[2], p[3], p[4], p[5]); }

TimeParts to_parts(const cctz::civil_second& t) {
    return {static_cast<int>(t.year()), t.month(), t.day(), t.hour(), t.minute(), t.second()};
}

/// cctz turns an impossible date such as 31 February into one in March, so a time is valid only if the conversion
/// leaves it unchanged.
bool is_valid_time(const TimeParts& parts) {
    return to_parts(to_civil(parts)) == parts && parts[0] >= 1970 && parts[0] < 2200;
}

std::string format_parts(const TimeLayout& layout, const TimeParts& parts) {
    std::string text;
    for (size_t i = 0; i < parts.size(); ++i) {
        if (!layout.has(part_letters[i])) continue;
        if (!text.empty()) text += part_separators[i];
        text += fmt::format("{:02}", parts.at(i));
    }
    return text;
}

/// Parses either a full time with a UTC offset, which is converted to `zone`, or just the parts that the layout has.
/// The seconds may be left out, and a fraction of a second is ignored.
std::optional<TimeParts> parse_local_time(const TimeLayout& layout, std::string_view input, const TimeZone& zone) {
    auto text = upper_case(trimmed(input));
    std::ranges::replace(text, ' ', 'T');
    for (const auto* format : {"%E4Y-%m-%dT%H:%M:%E*S%Ez", "%E4Y-%m-%dT%H:%M%Ez"}) {
        if (std::chrono::sys_seconds instant; cctz::parse(format, text, cctz::utc_time_zone(), &instant)) {
            const auto local = to_parts(cctz::convert(instant, load_zone(zone)));
            return is_valid_time(local) ? std::optional(local) : std::nullopt;
        }
    }
    auto parts = default_parts;
    std::string_view rest = text;
    bool first = true;
    for (size_t i = 0; i < parts.size(); ++i) {
        if (!layout.has(part_letters[i]) || (part_letters[i] == 's' && rest.empty())) continue;
        if (!first) {
            if (!rest.starts_with(part_separators[i])) return std::nullopt;
            rest.remove_prefix(1);
        }
        first = false;
        const auto digits = std::min(rest.find_first_not_of("0123456789"), rest.size());
        if (digits == 0 || digits > 4) return std::nullopt;
        parts.at(i) = static_cast<int>(parse_integer(rest.substr(0, digits)).value_or(0));
        rest.remove_prefix(digits);
    }
    const bool fraction =
        layout.has('s') && rest.starts_with('.') && rest.find_first_not_of("0123456789", 1) == std::string::npos;
    if ((!rest.empty() && !fraction) || !is_valid_time(parts)) return std::nullopt;
    return parts;
}

bool has_full_year(const TimeLayout& layout) { return layout.letters.find("YY") != std::string::npos; }

}  // namespace

bool is_time_zone(const std::string& name) {
    cctz::time_zone rules;
    return !name.empty() && name.find_first_of(".:") == std::string::npos && name[0] != '/' &&
           cctz::load_time_zone(name, &rules);
}

bool falls_back_to_utc(const TimeZone& zone) {
    if (!zone.name.empty()) return false;
    // Look at both winter and summer: London's time is UTC for half of the year.
    const auto is_utc_in = [rules = load_zone(zone)](int month) {
        return rules.lookup(cctz::convert(cctz::civil_second(2026, month, 15), cctz::utc_time_zone())).offset == 0;
    };
    return is_utc_in(1) && is_utc_in(7);
}

WallTime local_midnight(WallTime time, const TimeZone& zone) {
    const auto rules = load_zone(zone);
    return cctz::convert(cctz::civil_day(cctz::convert(time, rules)), rules);
}

bool is_time_layout(std::string_view letters) {
    std::string used(letters);
    if (const auto year = used.find("YY"); year != std::string::npos) used.erase(year, 1);
    std::erase(used, '-');
    std::ranges::sort(used, {}, [](char letter) { return part_letters.find(letter); });
    // Once sorted, the letters must be a substring of "YMDhms". That rules out gaps, repeats and other letters.
    return !used.empty() && part_letters.find(used) != std::string_view::npos;
}

std::optional<std::string> decode_time(const TimeLayout& layout, std::span<const uint8_t> bytes, const TimeZone& zone) {
    auto parts = default_parts;
    for (size_t i = 0; i < layout.letters.size(); ++i) {
        const char letter = layout.letters[i];
        if (letter == '-') continue;
        const int high = bytes[i] >> 4;
        const int low = bytes[i] & 15;
        if (layout.bcd && (high > 9 || low > 9)) return std::nullopt;
        const int number = layout.bcd ? high * 10 + low : bytes[i];
        auto& part = parts.at(part_letters.find(letter));
        if (i > 0 && layout.letters[i - 1] == letter) {  // the second byte of `YY`
            part = part * (layout.bcd ? 100 : 256) + number;
        } else {
            part = letter == 'Y' && !has_full_year(layout) ? 2000 + number : number;
        }
    }
    if (!is_valid_time(parts)) return std::nullopt;
    auto text = format_parts(layout, parts);
    if (layout.is_timestamp() && !zone.name.empty()) {
        // Append the UTC offset. For a time that a daylight saving change skips or repeats, `pre` uses the offset from
        // before the change.
        const auto utc = cctz::convert(to_civil(parts), cctz::utc_time_zone());
        const auto minutes = (utc - load_zone(zone).lookup(to_civil(parts)).pre) / 1min;
        text += fmt::format("{}{:02}:{:02}", minutes < 0 ? '-' : '+', std::abs(minutes) / 60, std::abs(minutes) % 60);
    }
    return text;
}

Expected<std::vector<uint8_t>> encode_time(const TimeLayout& layout, std::string_view text, const TimeZone& zone) {
    const auto parts = parse_local_time(layout, text, zone);
    if (!parts || (*parts)[0] < 2000 || (*parts)[0] > 2099) {
        return tl::unexpected(Error{fmt::format("{} is not a time that the meter can hold; write it like {}",
                                                in_quotes(text), format_parts(layout, {2026, 1, 31, 18, 30, 0}))});
    }
    std::vector<uint8_t> bytes;
    for (size_t i = 0; i < layout.letters.size(); ++i) {
        const char letter = layout.letters[i];
        int number = letter == '-' ? 0 : parts->at(part_letters.find(letter));
        if (letter == 'Y') {
            // The first byte of `YY` is the year's high part: 2026 is 0x20 0x26 in BCD, and 0x07 0xEA in binary. A
            // single `Y` is the last two digits.
            const int base = layout.bcd || !has_full_year(layout) ? 100 : 256;
            number = layout.letters.substr(i).starts_with("YY") ? number / base : number % base;
        }
        bytes.push_back(static_cast<uint8_t>(layout.bcd ? number / 10 * 16 + number % 10 : number));
    }
    return bytes;
}

std::string format_meter_time(const TimeLayout& layout, WallTime time, const TimeZone& zone) {
    return format_parts(layout,
                        to_parts(cctz::convert(std::chrono::round<std::chrono::seconds>(time), load_zone(zone))));
}

std::optional<Duration> time_between(const TimeLayout& layout, std::string_view earlier, std::string_view later,
                                     const TimeZone& zone) {
    const auto from = parse_local_time(layout, earlier, zone);
    const auto to = parse_local_time(layout, later, zone);
    if (!from || !to) return std::nullopt;
    const auto seconds = static_cast<double>(to_civil(*to) - to_civil(*from));
    return from_seconds(layout.has('D') ? seconds : std::remainder(seconds, 86400));
}

}  // namespace meterbridge::model
