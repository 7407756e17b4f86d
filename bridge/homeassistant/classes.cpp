#include "bridge/homeassistant/classes.h"

#include <algorithm>
#include <map>
#include <set>

namespace meterbridge::homeassistant {
namespace {

struct UnitUse {
    std::string_view device_class;
    int decimals = 3;  ///< the most that are worth showing
};

/// Only the classes that every release from 2024.3 takes with that unit: any other pair costs the entity.
UnitUse use_of(const model::Point& point) {
    static const std::map<std::string_view, UnitUse> uses{
        {"V", {"voltage", 1}},
        {"mV", {"voltage", 0}},
        {"A", {"current", 2}},
        {"mA", {"current", 0}},
        {"W", {"power", 0}},
        {"kW", {"power", 3}},
        {"var", {"reactive_power", 0}},
        {"VA", {"apparent_power", 0}},
        {"Hz", {"frequency", 2}},
        {"Wh", {"energy", 0}},
        {"kWh", {"energy", 2}},
        {"MWh", {"energy", 3}},
        {"kvarh", {"", 2}},
        {"kVAh", {"", 2}},
        {"%", {"", 1}},
        {"°", {"", 1}},
        {"°C", {"temperature", 1}},
        {"s", {"duration", 1}},
        {"min", {"duration", 1}},
        {"h", {"duration", 2}},
        {"kg", {"weight", 1}},
    };
    if (point.unit.empty() && point.name.find("power_factor") != std::string::npos) return {"power_factor", 2};
    const auto found = uses.find(point.unit);
    return found == uses.end() ? UnitUse() : found->second;
}

bool is_numbered(std::string_view name, std::string_view stem) {
    return name.starts_with(stem) && name.find_first_not_of("0123456789", stem.size()) == std::string_view::npos;
}

}  // namespace

bool is_primary(const model::RegisterMap& register_map, const model::Point& point) {
    static const std::set<std::string_view> common{
        "voltage",      "current",   "active_power",         "reactive_power",       "apparent_power",
        "power_factor", "frequency", "active_energy_import", "active_energy_export", "alarm"};
    if (point.primary) return *point.primary;
    const auto& name = point.name;
    if (common.contains(name) || is_numbered(name, "relay_") || is_numbered(name, "input_")) return true;
    if (name == "active_energy") return !register_map.find_point("active_energy_import");
    if (!name.ends_with("_l1") && !name.ends_with("_l2") && !name.ends_with("_l3")) return false;
    const auto total = name.substr(0, name.size() - 3);
    if (!common.contains(total)) return false;
    // A phase stands in for a total that the meter lacks. On a single-phase meter it would only repeat the total.
    return !register_map.find_point(total) || (total == "active_power" && register_map.find_point("active_power_l2"));
}

bool is_diagnostic(const model::RegisterMap& register_map, const model::Point& point) {
    const auto& group = register_map.groups[point.group].name;
    return group == "settings" || group == "info" || group == "events";
}

bool is_problem(const model::RegisterMap& register_map, const model::Point& point) {
    const auto& name = point.name;
    return point.field.kind == model::Kind::boolean && !point.write && !is_diagnostic(register_map, point) &&
           (name == "alarm" || name.starts_with("alarm_") || name.ends_with("_error") || name.ends_with("_fault"));
}

std::string_view sensor_class(const model::Point& point) { return use_of(point).device_class; }

std::string_view state_class(const model::RegisterMap& register_map, const model::Point& point) {
    if (point.counter != model::Counter::no)
        return point.counter == model::Counter::rising ? "total_increasing" : "total";
    // An energy that is no counter, such as a past month's, must not be offered to the Energy dashboard.
    const bool measured = !is_diagnostic(register_map, point) && register_map.groups[point.group].name != "history" &&
                          !point.unit.ends_with('h');
    return measured ? "measurement" : "";
}

int display_decimals(const model::RegisterMap& register_map, const model::Point& point) {
    const auto& field = point.field;
    const int max = use_of(point).decimals;
    const auto scale = field.scale ? model::number_in(field.scale.constant()) : 1.0;
    if (field.is_float || field.formula || !scale) return max;
    return is_diagnostic(register_map, point) ? model::decimals_for(*scale)
                                              : std::min(max, model::decimals_for(*scale));
}

}  // namespace meterbridge::homeassistant
