#include "bridge/poll/bus_load.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace meterbridge::poll {

void BusLoadEstimate::add(const config::BusDevice& device, size_t group, Duration cost) {
    const auto* every = std::get_if<Duration>(&device.rates[group]);
    if (!every) return;
    const auto period = *every;
    const double share = to_seconds(cost) / to_seconds(period);
    auto& entry = by_group_[device.register_map->groups[group].name];
    entry = {entry.share + share, std::min(entry.period, period)};
    total_ += share;
}

std::string BusLoadEstimate::advice() const {
    constexpr double target_load = 0.8;
    std::multimap<double, std::string, std::greater<>> heaviest;
    for (const auto& [name, entry] : by_group_) heaviest.emplace(entry.share, name);
    // Pick the heaviest groups until the others need less than half of the target load. Then slow the picked groups by
    // one factor, so that the total meets the target. For example, if `live` needs 1.4 and the others 0.1, the factor
    // is 1.4 / (0.8 - 0.1) = 2.
    Strings slowed;
    double slowed_share = 0;
    for (const auto& [share, name] : heaviest) {
        if (total_ - slowed_share < target_load / 2) break;
        slowed_share += share;
        slowed.push_back(name);
    }
    const double factor = slowed_share / (target_load - (total_ - slowed_share));
    for (auto& name : slowed) {
        const double seconds = to_seconds(by_group_.at(name).period) * factor;
        // Round up to whole seconds, or to a multiple of 50 ms below one second.
        const double rounded = seconds < 1 ? std::ceil(seconds * 20) / 20 : std::ceil(seconds);
        name += ": " + format_duration(from_seconds(rounded));
    }
    return fmt::format(
        "the rates ask for {:.0f}% of the line's time, so groups are read up to {:.1f} times less often; set poll: "
        "{{{}}}, raise the baud, or move meters to another bus",
        total_ * 100, total_, joined(slowed));
}

}  // namespace meterbridge::poll
