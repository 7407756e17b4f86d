#include "bridge/model/common_units.h"

#include <map>
#include <set>

#include "bridge/model/units.h"

namespace meterbridge::model {

std::optional<std::string_view> common_unit_of(std::string_view name) {
    static const std::map<std::string_view, std::string_view> units{{"voltage", "V"},
                                                                    {"current", "A"},
                                                                    {"frequency", "Hz"},
                                                                    {"power_factor", ""},
                                                                    {"active_power", "W"},
                                                                    {"reactive_power", "var"},
                                                                    {"apparent_power", "VA"},
                                                                    {"active_energy", "kWh"},
                                                                    {"reactive_energy", "kvarh"},
                                                                    {"apparent_energy", "kVAh"},
                                                                    {"voltage_thd", "%"},
                                                                    {"current_thd", "%"},
                                                                    {"ct_ratio", ""},
                                                                    {"pt_ratio", ""}};
    // Words at the end of a name that leave its quantity as it is. `voltage_max` is a voltage, `voltage_angle` is not.
    static const std::set<std::string_view> qualifiers{
        "l1",  "l2",  "l3",  "l12",    "l23",   "l31",  "n",    "ll",     "avg", "sum", "import", "export",
        "net", "max", "min", "demand", "sharp", "peak", "flat", "valley", "t1",  "t2",  "t3",     "t4"};
    auto last = name.rfind('_');
    while (last != std::string_view::npos && qualifiers.contains(name.substr(last + 1))) {
        name = name.substr(0, last);
        last = name.rfind('_');
    }
    const auto found = units.find(name);
    return found == units.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> conversion_factor(std::string_view unit, std::string_view common_unit) {
    if (unit.empty() || unit == common_unit) return 1;
    if (unit == "%" && common_unit.empty()) return 0.01;
    const auto known = unit_named(unit);
    if (known.quantity == Quantity::other || known.quantity != unit_named(common_unit).quantity) return std::nullopt;
    return known.factor;
}

std::optional<double> factor_to_common_unit(std::string_view name, std::string_view unit) {
    const auto common_unit = common_unit_of(name);
    return common_unit ? conversion_factor(unit, *common_unit) : 1;
}

Role role_of(const PointInfo& point) {
    const bool is_named_as_power = is_power(unit_named(common_unit_of(point.name).value_or("")).quantity);
    if (point.hidden || (is_named_as_power && !factor_to_common_unit(point.name, point.unit))) return Role::none;
    return value_named(role_names, point.name).value_or(Role::none);
}

}  // namespace meterbridge::model
