#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/clock.h"
#include "bridge/base/expected.h"

namespace meterbridge::model {

/// The time zone of a meter's clock, such as `Europe/Berlin`. If the name is empty, times are published without a UTC
/// offset, and the system's time zone is used to set the clock.
struct TimeZone {
    std::string name;
};

/// Whether `name` is in the time zone database. File paths are rejected.
bool is_time_zone(const std::string& name);

/// Whether `zone` has no name, and the system's time zone that stands in for it is UTC or missing. That is usual in a
/// container, and is seldom the time that a meter should show.
bool falls_back_to_utc(const TimeZone& zone);
/// The cause and the cure, to follow a statement such as "the clock is set to UTC, ".
constexpr std::string_view utc_fallback_advice =
    "because no timezone is configured and this computer's zone is UTC or missing, as in a container; add for example "
    "\"timezone: Europe/Berlin\" to the configuration, or \"timezone: UTC\" if you mean that";

/// The start of the day that `time` is in.
WallTime local_midnight(WallTime time, const TimeZone& zone);

/// How a meter stores a date or a time. `letters` is the mapping's `layout` without its spaces, and has one letter for
/// each byte: `YMDhms`, for example. `-` stands for an unused byte.
struct TimeLayout {
    std::string letters;
    bool bcd = false;

    bool has(char letter) const { return letters.find(letter) != std::string::npos; }
    /// Whether the layout has both a full date and a time of day.
    bool is_timestamp() const { return has('Y') && has('D') && has('h'); }
};

/// Whether `letters` is a valid layout. The parts may come in any order, but each may appear only once (`YY` counts as
/// one, and `-` may repeat). No unit may be missing between the largest and the smallest: `mh` is valid, but `Yh` is
/// not, because it lacks the month and the day.
bool is_time_layout(std::string_view letters);

/// Returns the parts of an ISO 8601 time that the layout has, such as `2026-01-05T08:00:00` or `08:00`. Empty for an
/// impossible time, such as 31 February.
std::optional<std::string> decode_time(const TimeLayout& layout, std::span<const uint8_t> bytes, const TimeZone& zone);

/// Returns one byte for each letter of the layout. A time with a UTC offset is first converted to `zone`.
Expected<std::vector<uint8_t>> encode_time(const TimeLayout& layout, std::string_view text, const TimeZone& zone);

/// What a clock with this layout should show at `time`.
std::string format_meter_time(const TimeLayout& layout, WallTime time, const TimeZone& zone);

/// Returns `later` minus `earlier`, which are both times as text. If the layout has no date, the result is within 12
/// hours either way: from 23:59:58 to 00:00:03 is 5 seconds.
std::optional<Duration> time_between(const TimeLayout& layout, std::string_view earlier, std::string_view later,
                                     const TimeZone& zone);

}  // namespace meterbridge::model
