#include "bridge/model/units.h"

#include <algorithm>
#include <array>

#include "bridge/base/text.h"

namespace meterbridge::model {
namespace {

constexpr auto known_units = std::to_array<Unit>({
    {"mV", Quantity::voltage, 1e-3},
    {"V", Quantity::voltage},
    {"kV", Quantity::voltage, 1e3},
    {"mA", Quantity::current, 1e-3},
    {"A", Quantity::current},
    {"kA", Quantity::current, 1e3},
    {"Ah", Quantity::charge},
    {"mW", Quantity::active_power, 1e-3},
    {"W", Quantity::active_power},
    {"kW", Quantity::active_power, 1e3},
    {"MW", Quantity::active_power, 1e6},
    {"var", Quantity::reactive_power},
    {"kvar", Quantity::reactive_power, 1e3},
    {"Mvar", Quantity::reactive_power, 1e6},
    {"VA", Quantity::apparent_power},
    {"kVA", Quantity::apparent_power, 1e3},
    {"MVA", Quantity::apparent_power, 1e6},
    {"Wh", Quantity::active_energy, 1e-3},
    {"kWh", Quantity::active_energy},
    {"MWh", Quantity::active_energy, 1e3},
    {"varh", Quantity::reactive_energy, 1e-3},
    {"kvarh", Quantity::reactive_energy},
    {"Mvarh", Quantity::reactive_energy, 1e3},
    {"VAh", Quantity::apparent_energy, 1e-3},
    {"kVAh", Quantity::apparent_energy},
    {"MVAh", Quantity::apparent_energy, 1e3},
});

}  // namespace

Unit unit_named(std::string_view name) {
    const auto* found = std::ranges::find(known_units, name, &Unit::name);
    return found == known_units.end() ? Unit() : *found;
}

std::string_view standard_spelling(std::string_view typed) {
    const auto lower = lower_case(trimmed(typed));
    const auto* found = std::ranges::find(known_units, lower, [](const Unit& unit) { return lower_case(unit.name); });
    return found == known_units.end() || lower.starts_with('m') ? typed : found->name;
}

}  // namespace meterbridge::model
