#pragma once

#include <optional>

#include "bridge/model/register_map.h"

namespace meterbridge::sim {

/// What a point measures, worked out from its name and unit. For example, `active_energy_import_l2` in kWh has the
/// quantity `active_energy`, the flow `imported` and the place `l2`.
struct Measure {
    enum class Quantity {
        voltage,
        current,
        frequency,
        active_power,
        reactive_power,
        apparent_power,
        power_factor,
        phase_angle,
        voltage_distortion,
        current_distortion,
        active_energy,
        reactive_energy,
        apparent_energy,
    };
    /// `line_average` is the average of the three line-to-line values.
    enum class Place { l1, l2, l3, l12, l23, l31, neutral, average, line_average, sum, total };
    /// `net` is import minus export, and `both` is import plus export.
    enum class Flow { net, both, imported, exported };
    enum class Extreme { no, highest, lowest };

    Quantity quantity = Quantity::voltage;
    Place place = Place::total;
    Flow flow = Flow::net;
    Extreme extreme = Extreme::no;
    double share = 1;      ///< for a tariff's counter, its fraction of the whole counter
    int month = 0;         ///< for a monthly figure, how many months ago
    double unit_size = 1;  ///< the point's unit in the circuit's unit: 1000 for kW
    /// What a backward current does to the sign, if the mapping says so: a current may follow it, a power factor may
    /// not.
    std::optional<model::Reversal> reversal;
    bool exact = true;  ///< every word of the name was understood

    bool is_energy() const {
        return quantity == Quantity::active_energy || quantity == Quantity::reactive_energy ||
               quantity == Quantity::apparent_energy;
    }
};

/// Returns nothing if the point is not a measurement that the simulator knows.
std::optional<Measure> measure_of(const model::Point& point);

}  // namespace meterbridge::sim
