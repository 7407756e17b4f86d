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

/// The zone that a meter's clock keeps. Unless one is named, times are published without an offset, and the
/// system's zone serves for setting the clock.
struct TimeZone {
    std::string name;
};

bool is_time_zone(const std::string& name);

/// How a meter stores a date or a time: a letter a byte, as in the mapping format, without the spaces.
struct TimeLayout {
    std::string letters;
    bool bcd = false;

    bool has(char letter) const { return letters.find(letter) != std::string::npos; }
    /// A year, month, day and time of day.
    bool is_timestamp() const { return has('Y') && has('D') && has('h'); }
};

bool is_time_layout(std::string_view letters);

/// ISO 8601, or the part of it that the layout holds; nothing for an impossible time.
std::optional<std::string> decode_time(const TimeLayout& layout, std::span<const uint8_t> bytes, const TimeZone& zone);

/// One byte for each letter. A time with an offset is moved into `zone`.
Expected<std::vector<uint8_t>> encode_time(const TimeLayout& layout, std::string_view text, const TimeZone& zone);

/// What a clock with this layout should show at `time`.
std::string format_meter_time(const TimeLayout& layout, WallTime time, const TimeZone& zone);

/// How far the face `later` is ahead of the face `earlier`; within half a day for a clock without a date.
std::optional<Duration> time_between(const TimeLayout& layout, std::string_view earlier, std::string_view later,
                                     const TimeZone& zone);

}  // namespace meterbridge::model
