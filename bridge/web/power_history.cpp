#include "bridge/web/power_history.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace meterbridge::web {
namespace {

/// Just under 2 s, so that jitter does not lose every other reading of a 2 s poll.
constexpr Duration min_sample_gap = 1800ms;

}  // namespace

PowerHistory::PowerHistory(const config::Device& device) {
    for (size_t i = 0; i < roles.size(); ++i) {
        const auto point = device.find_role(roles[i]);
        if (!point) continue;
        const auto group = group_.value_or(device.point(*point).group);
        const auto& points = device.groups()[group].points;
        const auto place = std::ranges::find(points, *point);
        if (place == points.end()) continue;
        group_ = group;
        places_[i] = static_cast<size_t>(place - points.begin());
    }
}

void PowerHistory::add(const Reading& reading, Instant now) {
    if (reading.group != group_) return;
    Sample sample{now, {}};
    std::ranges::transform(places_, sample.watts.begin(), [&](const std::optional<size_t>& place) {
        return static_cast<float>(place ? model::number_in(reading.values[*place]).value_or(NAN) : NAN);
    });
    // A meter that goes offline says so only once, and that must leave its gap.
    const auto is_gap = [](const Sample& one) {
        return std::ranges::all_of(one.watts, [](float watts) { return std::isnan(watts); });
    };
    const bool too_soon = !samples_.empty() && now - samples_.back().time < min_sample_gap;
    if (too_soon && (!is_gap(sample) || is_gap(samples_.back()))) return;
    samples_.push_back(sample);
    while (now - samples_.front().time > span) samples_.pop_front();
}

std::string PowerHistory::to_json(Instant now) const {
    const auto column = [&](const auto& cell) {
        Strings cells;
        for (const auto& sample : samples_) {
            if (now - sample.time <= span) cells.push_back(cell(sample));
        }
        return "[" + joined(cells, ",") + "]";
    };
    auto json =
        fmt::format(R"({{"span":{},"age":{})", span / 1s,
                    column([&](const Sample& sample) { return fmt::format("{:.1f}", to_seconds(now - sample.time)); }));
    for (size_t i = 0; i < roles.size(); ++i) {
        if (!places_[i]) continue;
        json += fmt::format(R"(,"{}":{})", name_of(model::role_names, roles[i]), column([&](const Sample& sample) {
                                return std::isfinite(sample.watts[i]) ? fmt::format("{}", sample.watts[i]) : "null";
                            }));
    }
    return json += '}';
}

}  // namespace meterbridge::web
