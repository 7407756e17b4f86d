#pragma once

#include <span>

#include "bridge/commissioning/sample.h"

namespace meterbridge::commissioning {

/// Every check of one moment that the sample has the points for.
Findings check_sample(const Sample& sample);

/// Those checks over a watch, and the counter's. A meter is not read in one instant, so a changing load upsets a
/// sample now and then: a check fails only if it does in most.
Findings check_watch(std::span<const Sample> samples);

// The checks, each of which adds nothing if the meter lacks its points.

/// Voltage, frequency and ratios against what grids and meters' inputs are like.
void check_levels(const Sample& sample, Findings& findings);
/// Harmonics and sequence components against their totals.
void check_quality(const Sample& sample, Findings& findings);
/// Each current's angle against its voltage.
void check_transformers(const Sample& sample, Findings& findings);

inline const std::string counter_check = "counter against power";
/// The active energy's growth against the power.
void check_counter(std::span<const Sample> samples, Findings& findings);

}  // namespace meterbridge::commissioning
