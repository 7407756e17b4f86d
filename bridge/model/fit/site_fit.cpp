#include "bridge/model/fit/site_fit.h"

#include <algorithm>

#include "bridge/model/fit/reverse.h"
#include "bridge/model/fit/selection.h"
#include "bridge/model/units.h"

namespace meterbridge::model {
namespace {

double factor_for(const Point& point, const TransformerRatios& ratios) {
    const auto quantity = unit_named(point.unit).quantity;
    if (quantity == Quantity::voltage) return ratios.voltage;
    if (quantity == Quantity::current || quantity == Quantity::charge) return ratios.current;
    const bool follows_power = is_power(quantity) || is_energy(quantity) || is_emission(point);
    return follows_power ? ratios.current * ratios.voltage : 1;
}

void multiply(RegisterMap& register_map, const TransformerRatios& ratios) {
    for (auto& point : register_map.points) {
        const double factor = factor_for(point, ratios);
        if (factor == 1 || !is_measurement(register_map, point)) continue;
        auto adjustment = point.adjustment ? *point.adjustment : Adjustment();
        adjustment.factor = factor;
        point.adjustment = std::make_shared<const Adjustment>(std::move(adjustment));
    }
    if (auto& max_power = register_map.model.max_power) *max_power *= ratios.current * ratios.voltage;
}

/// Nobody could tell whether a preset is meant as the meter's own value or as the published one.
void lock_presets(RegisterMap& register_map) {
    const auto is_adjusted = [&](const WriteArgument* input) {
        return input->read_back && register_map.points[*input->read_back].adjustment;
    };
    for (auto& point : register_map.points) {
        if (point.write)
            point.write->sets_adjusted_value =
                point.adjustment || std::ranges::any_of(point.write->inputs(), is_adjusted);
    }
}

}  // namespace

bool is_measurement(const RegisterMap& register_map, const Point& point) {
    const auto& group = register_map.groups[point.group].name;
    const bool is_setting = point.write && !is_energy(unit_named(point.unit).quantity);
    return point.is_published() && !is_setting && group != "settings" && group != "info";
}

RegisterMapPtr fit_to_site(const RegisterMapPtr& register_map, const SiteFit& fit, yaml::Problems& problems) {
    if (fit == SiteFit()) return register_map;
    const auto errors = problems.error_count();
    auto fitted = std::make_shared<RegisterMap>(*register_map);
    reverse_phases(*fitted, fit.reverse, problems);
    multiply(*fitted, fit.multiply);
    lock_presets(*fitted);
    select_points(*fitted, fit.only, fit.except, problems);
    return problems.error_count() == errors ? fitted : nullptr;
}

}  // namespace meterbridge::model
