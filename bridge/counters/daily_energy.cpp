#include "bridge/counters/daily_energy.h"

#include <algorithm>

namespace meterbridge::counters {

namespace {

/// The longest gap across midnight in which the load is taken to be even. It covers a jump that is being confirmed.
constexpr Duration max_interpolated_gap = 15min;
/// If a step of the clock skips midnight, a reading from this soon after it stands for it.
constexpr Duration max_lateness = 1min;

}  // namespace

std::optional<Midnight> find_midnight(const DayStart& day, const Level& from, const Level& to, Duration poll_period) {
    if (from.at > day.at + max_lateness) return std::nullopt;
    if (from.at >= day.at || from.value == to.value) return Midnight{day.time, from.value, day.synchronised};
    const auto gap = to.at - from.at;
    if (gap > std::max(max_interpolated_gap, 2 * poll_period)) return std::nullopt;
    const double share_before_midnight = to_seconds(day.at - from.at) / to_seconds(gap);
    return Midnight{day.time, from.value + (to.value - from.value) * share_before_midnight, day.synchronised};
}

}  // namespace meterbridge::counters
