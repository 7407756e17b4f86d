#include "bridge/model/totals.h"

#include <fmt/core.h>

#include "bridge/model/units.h"

namespace meterbridge::model {
namespace {

/// Adds a point to the last group, and returns its index.
size_t add_total_point(RegisterMap& register_map, const Point& counter, const std::string& suffix, Counter kind) {
    auto& totals = register_map.totals;
    Point point;
    point.name = first_unused_name(counter.name + "_" + suffix,
                                   [&](const std::string& name) { return register_map.find_point(name).has_value(); });
    point.title = title_of_total(counter.title, suffix);
    point.unit = counter.unit;
    point.group = register_map.groups.size();
    point.counter = kind;
    const auto index = register_map.points.size() + totals.points.size();
    totals.points.push_back(std::move(point));
    totals.all_groups.back().points.push_back(index);
    return index;
}

}  // namespace

std::string first_unused_name(const std::string& name, const std::function<bool(const std::string&)>& is_used) {
    auto candidate = name;
    for (int number = 2; is_used(candidate); ++number) candidate = fmt::format("{}_{}", name, number);
    return candidate;
}

void add_totals(RegisterMap& register_map) {
    auto& totals = register_map.totals = {};
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        const auto& point = register_map.points[index];
        const bool is_active_energy = unit_named(point.unit).quantity == Quantity::active_energy;
        if (!point.is_published() || point.counter != Counter::rising || !is_active_energy) continue;
        if (totals.counters.empty()) {
            const auto is_group = [&](const std::string& name) { return register_map.find_group(name).has_value(); };
            totals.all_groups = register_map.groups;
            totals.all_groups.push_back({first_unused_name("totals", is_group), Off(), {}});
        }
        const auto continuous = add_total_point(register_map, point, "continuous", Counter::rising);
        totals.counters.push_back({index, continuous, add_total_point(register_map, point, "today", Counter::no)});
        totals.source_groups.insert(point.group);
    }
}

}  // namespace meterbridge::model
