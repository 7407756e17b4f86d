#include "bridge/core/alarm_summary.h"

#include <algorithm>

namespace meterbridge {
namespace {

constexpr std::string_view alarm_group = "status";

}  // namespace

bool is_problem_flag(const config::Device& device, size_t point) {
    const auto* meter = device.as_bus_device();
    if (device.point(point).kind != model::Kind::boolean || (meter && meter->point(point).write)) return false;
    const auto& name = device.point(point).name;
    return name == any_alarm_point || name.starts_with("alarm_") || name.ends_with("_error") ||
           name.ends_with("_fault");
}

model::Value AlarmSummary::value_in(const Reading& reading) const {
    if (std::ranges::any_of(flags, [&](size_t flag) { return reading.value(flag) == model::Value(true); })) return true;
    if (std::ranges::all_of(flags, [&](size_t flag) { return model::is_known(reading.value(flag)); })) return false;
    return {};
}

std::optional<AlarmSummary> alarm_summary(const config::Device& device) {
    const auto group = device.find_group(alarm_group);
    if (!group || !device.is_updated_regularly(*group) || device.find_point(any_alarm_point)) return std::nullopt;
    AlarmSummary summary{*group};
    for (const auto index : device.groups()[*group].points) {
        if (is_problem_flag(device, index)) summary.flags.push_back(index);
    }
    if (summary.flags.empty()) return std::nullopt;
    return summary;
}

}  // namespace meterbridge
