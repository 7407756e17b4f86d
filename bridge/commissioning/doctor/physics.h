#pragma once

// The physics checks. A meter reports many values that depend on each other, so a wrong scale, type or word order in a
// model file, or a wiring mistake, shows up as values that contradict each other.
//
// The terms that the checks use:
// - Phase: one of up to three live wires, L1 to L3. Their voltages are sine waves 120 degrees apart. `voltage_l1` is
//   measured from L1 to the neutral wire, and the line voltage `voltage_l12` from L1 to L2.
// - Apparent power S, in VA: voltage times current, V x I.
// - Active power P, in W: the part of S that does work, and that the energy counter adds up. Negative means export.
// - Reactive power Q, in var: the part of S that only flows back and forth, as it does with motors and capacitors. For
//   pure sine waves, S^2 = P^2 + Q^2.
// - Power factor PF: P / S, so from -1 to 1.
// - Distortion: a current that is not a sine wave, as electronic power supplies draw. It adds to S, but not to P or Q.
// - CT and PT: a current or a voltage ("potential") transformer, which scales a large current or voltage down for the
//   meter's inputs. A 200 A to 5 A CT has a `ct_ratio` of 40. The ratio must be multiplied back in exactly once, by the
//   meter or by the model file.

#include "bridge/commissioning/finding.h"
#include "bridge/commissioning/sample.h"

namespace meterbridge::commissioning {

/// The lowest voltage that a meter's own terminals see on a live circuit, after any transformer.
constexpr double min_input_volts = 40;

/// Runs every check that needs only one sample.
Findings check_sample(const Sample& sample);

// The single checks. Each adds to `findings`, or adds nothing if the meter lacks the points that it needs.

/// Checks that voltage and current suit a meter's inputs, once the transformer ratios are taken out.
void check_ratios(const Sample& sample, Findings& findings);
/// Checks that the values are in the range that a power grid allows.
void check_levels(const Sample& sample, Findings& findings);
/// Checks that the powers agree with voltage and current, with each other and with their totals.
void check_powers(const Sample& sample, Findings& findings);
/// Checks that each `raw_` point agrees with the point of the same name without that prefix.
void check_raw_points(const Sample& sample, Findings& findings);
/// Checks that harmonics and sequence currents agree with the meter's own summary figures.
void check_quality(const Sample& sample, Findings& findings);
/// Looks for a CT that is fitted backwards or on the wrong phase.
void check_transformers(const Sample& sample, Findings& findings);

}  // namespace meterbridge::commissioning
