#pragma once

#include <optional>

#include "bridge/model/register_map.h"

namespace meterbridge::sim {

/// What a point measures, as told by its common name and unit.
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
    enum class Place { l1, l2, l3, l12, l23, l31, neutral, average, line_average, sum, total };
    enum class Flow { net, both, imported, exported };
    enum class Extreme { no, highest, lowest };

    Quantity quantity = Quantity::voltage;
    Place place = Place::total;
    Flow flow = Flow::net;
    Extreme extreme = Extreme::no;
    double share = 1;   ///< of a counter, for one tariff
    int month = 0;      ///< how many months ago
    bool exact = true;  ///< every word of the name was understood

    bool is_energy() const { return quantity >= Quantity::active_energy; }
};

std::optional<Measure> measure_of(const model::Point& point);

}  // namespace meterbridge::sim
