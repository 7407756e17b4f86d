#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace meterbridge::model {

/// What a unit measures.
enum class Quantity {
    other,
    voltage,
    current,
    charge,
    frequency,
    active_power,
    reactive_power,
    apparent_power,
    active_energy,
    reactive_energy,
    apparent_energy
};

inline bool is_power(Quantity quantity) {
    return quantity >= Quantity::active_power && quantity <= Quantity::apparent_power;
}
inline bool is_energy(Quantity quantity) { return quantity >= Quantity::active_energy; }

struct Unit {
    std::string_view name;
    Quantity quantity = Quantity::other;
    /// Converts to the usual unit of the quantity: V, A, Ah, Hz, W, var, VA, kWh, kvarh or kVAh. It is 1000 for kW.
    double factor = 1;
};

/// The unit that is spelled exactly like this. Any other has the quantity `other`.
Unit unit_named(std::string_view name);

/// Corrects the letter case and the spaces of a known unit, so that `kwh` and `KW h` give `kWh`. Other text is only
/// trimmed, and so is a unit for which there is an `ambiguous_unit_advice`.
std::string standard_spelling(std::string_view typed);

/// What to write in place of a unit such as `mwh`, whose first letter could mean milli or mega. Returns nothing for any
/// other unit.
std::optional<std::string> ambiguous_unit_advice(std::string_view typed);

}  // namespace meterbridge::model
