#pragma once

// What the checks against physics work on, and what they find. They know a meter only by the common point names.

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bridge/model/register_map.h"

namespace meterbridge::commissioning {

struct Measured {
    double value = 0;
    double step = 0;  ///< the least change that the meter can show
};

inline const std::array<std::string, 3> phase_suffixes{"_l1", "_l2", "_l3"};

/// A meter's values at one time. Those that are unknown are missing.
struct Sample {
    double seconds = 0;
    std::map<std::string, Measured> numbers;
    model::Spectrum voltage_harmonics;
    bool three_wire = false;  ///< then the values of single phases mean little

    std::optional<Measured> find(const std::string& name) const;
    double value_or(const std::string& name, double fallback) const;
    /// The current below which a meter's own errors and thresholds outweigh the load.
    double min_current() const;
    /// The same as a power, on one phase.
    double min_power() const;
};

/// The points that the checks use.
std::vector<size_t> checked_points(const model::RegisterMap& register_map);
Sample take_sample(const model::RegisterMap& register_map, const modbus::Registers& registers, double seconds = 0);

enum class Verdict { unknown, sound, faulty };

struct Finding {
    std::string check;
    Verdict verdict = Verdict::unknown;
    std::string detail;
    std::string cure;
    bool of_installation = false;  ///< no model or option can be the cause
};

using Findings = std::vector<Finding>;

/// The faults that a model or its options could cause.
size_t count_decoding_faults(const Findings& findings);

/// With four significant digits, and its unit.
std::string format_rough(double number, std::string_view unit = "");
/// `10 times too high`; a factor near a power of ten is rounded to it.
std::string describe_factor(double found, double expected);

}  // namespace meterbridge::commissioning
