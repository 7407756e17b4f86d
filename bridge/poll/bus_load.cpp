#include "bridge/poll/bus_load.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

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
    constexpr double comfortable = 0.8;
    std::multimap<double, std::string, std::greater<>> heaviest;
    for (const auto& [name, entry] : by_group_) heaviest.emplace(entry.share, name);
    // The fewest groups that, slowed alike, leave the rest a comfortable bus.
    Strings slowed;
    double their_share = 0;
    for (const auto& [share, name] : heaviest) {
        if (total_ - their_share < comfortable / 2) break;
        their_share += share;
        slowed.push_back(name);
    }
    const double factor = their_share / (comfortable - (total_ - their_share));
    for (auto& name : slowed) {
        const double seconds = to_seconds(by_group_.at(name).period) * factor;
        name += ": " + format_duration(from_seconds(seconds < 1 ? std::ceil(seconds * 20) / 20 : std::ceil(seconds)));
    }
    return fmt::format(
        "the rates ask for {:.0f}% of the line's time, so groups are read up to {:.1f} times less often; set poll: "
        "{{{}}}, raise the baud, or move meters to another bus",
        total_ * 100, total_, joined(slowed));
}

}  // namespace meterbridge::poll
