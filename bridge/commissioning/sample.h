#pragma once

// A snapshot of a meter's decoded values: the input of the physics checks in doctor/. The checks know a meter only by
// the point names that all models share, such as `voltage_l1`, so they work for any model.

#include <array>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bridge/model/fit/site_fit.h"
#include "bridge/model/register_map.h"

namespace meterbridge::commissioning {

/// A value from a meter, with its resolution.
struct Measurement {
    double value = 0;
    /// The smallest change that the meter can show, such as 0.1 for a register that counts tenths of a volt.
    double step = 0;
};

inline const std::array<std::string, 3> phase_suffixes{"_l1", "_l2", "_l3"};

/// A meter's values at one moment.
struct Sample {
    /// The time since the doctor started.
    double seconds = 0;
    /// By point name, in the common unit of that name. A point has no entry if its value is unknown, or if its unit
    /// cannot be converted.
    std::map<std::string, Measurement> numbers;
    model::Spectrum voltage_harmonics;
    /// Whether the meter is connected without a neutral wire. The values of single phases then mean little.
    bool three_wire = false;
    /// The phases, from 1 to 3, that the device's `reverse` corrects. `numbers` has the meter's own values all the
    /// same.
    std::set<int> reversed_phases;
    /// The device's `multiply`, which `numbers` does not include either.
    model::TransformerRatios multiply;

    std::optional<Measurement> find(const std::string& name) const;
    double value_or(const std::string& name, double fallback) const;
    /// The largest absolute value of the points `stem` + suffix. A missing point counts as 0.
    double highest_of(const std::string& stem, const std::vector<std::string>& suffixes) const;
    /// The highest voltage of a phase. Without any, it is worked out from the voltages between the phases.
    double phase_volts() const;
    /// Whether the meter reports more than one phase.
    bool has_several_phases() const;
    /// The smallest current worth checking, in amperes. Below it, the meter's own errors and thresholds outweigh the
    /// load.
    double min_current() const;
    /// The power on one phase at `min_current`, in watts.
    double min_power() const;
};

/// The indices of the points that the physics checks use.
std::vector<size_t> checked_points(const model::RegisterMap& register_map);
/// Decodes the `checked_points` from `registers`.
Sample take_sample(const model::RegisterMap& register_map, const modbus::Registers& registers, double seconds = 0);

}  // namespace meterbridge::commissioning
