#include "bridge/web/power_history.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bridge/base/text.h"
#include "bridge/model/units.h"

namespace meterbridge::web {

namespace {

/// Just under 2 s. With exactly 2 s, jitter would drop every other reading of a group that is polled every 2 s.
constexpr Duration min_sample_interval = 1800ms;

/// Converts through text to keep the float's shortest digits. A cast would turn 230.1 into 230.10000610351562.
payload::Json watts_json(float watts) {
    if (!std::isfinite(watts)) return nullptr;
    return payload::json_number(parse_number(fmt::format("{}", watts)).value());
}

}  // namespace

bool PowerHistory::Sample::is_gap() const {
    return std::ranges::all_of(watts, [](float value) { return std::isnan(value); });
}

PowerHistory::PowerHistory(const config::Device& device) {
    for (size_t i = 0; i < roles.size(); ++i) {
        const auto point = device.find_role(roles[i]);
        if (!point) continue;
        const auto group = group_.value_or(device.point(*point).group);
        const auto place = device.groups()[group].place_of(*point);
        if (!place) continue;
        group_ = group;
        sources_[i] = Source{*place, model::unit_named(device.point(*point).unit).factor};
    }
}

void PowerHistory::add(const Reading& reading, Instant now) {
    if (!group_ || reading.group != *group_) return;
    Sample sample{now, {}};
    std::ranges::transform(sources_, sample.watts.begin(), [&](const std::optional<Source>& source) {
        const auto power = source ? model::number_in(reading.values[source->value_index]) : std::nullopt;
        return power ? static_cast<float>(*power * source->watts_per_unit) : NAN;
    });
    if (!samples_.empty()) {
        const auto& last = samples_.back();
        // A meter that goes offline gives only one reading of unknown values. That reading is kept however soon it
        // comes, or the chart would draw a line across the outage.
        const bool starts_gap = sample.is_gap() && !last.is_gap();
        if (now - last.time < min_sample_interval && !starts_gap) return;
    }
    samples_.push_back(sample);
    while (now - samples_.front().time > span) samples_.pop_front();
}

payload::Json PowerHistory::to_json(Instant now) const {
    const auto column = [&](const auto& cell_of) {
        auto cells = payload::Json::array();
        for (const auto& sample : samples_) {
            if (now - sample.time <= span) cells.push_back(cell_of(sample));
        }
        return cells;
    };
    auto json = payload::reserved_object(2 + roles.size());
    json["span"] = span / 1s;
    json["age"] = column([&](const Sample& sample) { return std::round(to_seconds(now - sample.time) * 10) / 10; });
    for (size_t i = 0; i < roles.size(); ++i) {
        if (!sources_[i]) continue;
        json[name_of(model::role_names, roles[i])] =
            column([&](const Sample& sample) { return watts_json(sample.watts[i]); });
    }
    return json;
}

}  // namespace meterbridge::web
