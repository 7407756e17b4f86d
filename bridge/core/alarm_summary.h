#pragma once

// Which flags of a meter report a problem. A mapping does not say so, and it is derived from their names.

#include <optional>
#include <string>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge {

/// The name of the flag that is true when any alarm is active.
constexpr std::string_view any_alarm_point = "alarm";

/// Whether the point is a read-only flag that is named like a problem, such as `alarm_over_voltage` or `clock_error`.
bool is_problem_flag(const config::Device& device, size_t point);

/// One flag that stands for all problem flags in the group `status`.
struct AlarmSummary {
    size_t group = 0;
    std::vector<size_t> flags;

    /// True if any of the flags is true, false if all are false, and unknown otherwise.
    model::Value value_in(const Reading& reading) const;
};

/// Empty if the device has no such flags, does not update them, or has its own point that combines them.
std::optional<AlarmSummary> alarm_summary(const config::Device& device);

}  // namespace meterbridge
