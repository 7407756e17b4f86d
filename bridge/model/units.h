#pragma once

#include <string_view>

namespace meterbridge::model {

/// What a unit measures.
enum class Quantity {
    other,
    voltage,
    current,
    charge,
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
    /// Converts to the usual unit of the quantity: V, A, Ah, W, var, VA, kWh, kvarh or kVAh. It is 1000 for kW.
    double factor = 1;
};

/// The unit that is spelled exactly like this. Any other has the quantity `other`.
Unit unit_named(std::string_view name);

/// Corrects the letter case of a known unit, so that `kwh` gives `kWh`. Other text is returned as it is, and so is a
/// unit that starts with `m` or `M`, which could be milli or mega.
std::string_view standard_spelling(std::string_view typed);

}  // namespace meterbridge::model
