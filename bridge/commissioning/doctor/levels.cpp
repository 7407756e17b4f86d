// Checks of single values: against the ranges that a power grid allows, and against the meter's own summary figures.
// physics.h explains the terms.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

const std::string fix_model_file_advice =
    "correct the point's scale or type in the mapping, or in one that `extends` it";

/// The range that a meter's own terminals can plausibly see, after any transformer.
constexpr double min_input_volts = 40;
constexpr double max_input_volts = 800;
constexpr double max_transformer_amperes = 12;

/// The largest absolute value of the points `stem` + suffix. A missing point counts as 0.
double highest_of(const Sample& sample, const std::string& stem, const Strings& suffixes) {
    double highest = 0;
    for (const auto& suffix : suffixes) highest = std::max(highest, std::abs(sample.value_or(stem + suffix, 0)));
    return highest;
}

/// Registers that are decoded as the wrong type or in the wrong word order often give absurd numbers, such as 3e-41. A
/// power factor cannot exceed 1, apart from rounding.
void check_sizes(const Sample& sample, Findings& findings) {
    if (sample.numbers.empty()) return;
    for (const auto& [name, measured] : sample.numbers) {
        const double size = std::abs(measured.value);
        const double max = name.find("power_factor") != std::string::npos ? 1.05 : 1e12;
        if (size == 0 || (size > 1e-18 && size <= max)) continue;
        return findings.push_back({"possible values", Verdict::fault,
                                   fmt::format("{} cannot be {}", name, format_rough(measured.value)),
                                   fix_model_file_advice});
    }
    findings.push_back({"possible values", Verdict::ok, "none is of an impossible size"});
}

/// Divides the voltage by the PT ratio, if the meter has one, and checks that the result suits a meter's inputs. For
/// example, 5770 V with a ratio of 100 means 57.7 V at the inputs. 577000 V would mean that the ratio was applied
/// twice, and 57.7 V that it was left out.
Finding judge_voltage(double volts, std::optional<Measurement> ratio) {
    const auto shown = format_rough(volts, "V");
    if (volts < 5 && (volts == 0 || !ratio || ratio->value <= 1)) {
        return {"voltage", Verdict::unsure, "it is " + shown, "connect the meter's voltage inputs and try again"};
    }
    const double input = ratio && ratio->value > 0 ? volts / ratio->value : volts;
    const bool transformed = input != volts;
    // A meter that does not report its ratio may be behind any PT, so a high voltage proves nothing.
    const bool fits = input >= min_input_volts && input <= (ratio ? max_input_volts : 1e6);
    if (!transformed) {
        return fits ? Finding{"voltage", Verdict::ok, shown}
                    : Finding{"voltage", Verdict::fault, shown + " is not what a meter's inputs see",
                              fix_model_file_advice};
    }
    const auto detail = fmt::format("{} with a pt_ratio of {} means {} at the meter's inputs", shown,
                                    format_rough(ratio->value), format_rough(input, "V"));
    if (fits) return {"voltage", Verdict::ok, detail + ", so the ratio is applied once"};
    return {"voltage", Verdict::fault,
            detail + (input > max_input_volts ? ": the ratio seems to be applied twice"
                                              : ": the ratio seems to be left out"),
            "check pt_ratio on the meter; if it is right, " + fix_model_file_advice};
}

/// Checks that the CT ratio is applied once. A CT delivers about 5 A at most, so a current well above that must include
/// the ratio. A current that is still well above it after dividing by the ratio must include the ratio twice. A small
/// current proves nothing.
void check_current_ratio(const Sample& sample, Findings& findings) {
    const double ratio = sample.value_or("ct_ratio", 1);
    if (ratio <= 1) return;
    const double amperes = highest_of(sample, "current", {"_l1", "_l2", "_l3"});
    const auto detail =
        fmt::format("{} with a ct_ratio of {} means {} at the meter's inputs", format_rough(amperes, "A"),
                    format_rough(ratio), format_rough(amperes / ratio, "A"));
    Finding finding{"current", Verdict::unsure, detail,
                    "at this load a missing ratio would not show; compare the current with a clamp meter"};
    if (amperes / ratio > max_transformer_amperes) {
        finding = {"current", Verdict::fault, detail + ": the ratio seems to be applied twice",
                   "check ct_ratio on the meter; if it is right, " + fix_model_file_advice};
    } else if (amperes > max_transformer_amperes) {
        finding = {"current", Verdict::ok, detail + ", so the ratio is applied"};
    }
    findings.push_back(finding);
}

/// Harmonics are ripples on the voltage at multiples (orders) of the grid's frequency, each given as a percentage. The
/// root of the sum of their squares should be about the meter's total harmonic distortion (THD).
///
/// A grid distorts the positive and the negative half of the wave alike, which produces only odd orders (3, 5, 7).
/// Mostly even orders therefore mean that the model file numbers them wrongly.
void check_harmonics(const Sample& sample, Findings& findings) {
    double even_squares = 0;
    double odd_squares = 0;
    int order = sample.voltage_harmonics.first_order;
    for (const auto& level : sample.voltage_harmonics.levels) {
        // Order 1 is the undistorted wave itself.
        auto& squares = order % 2 == 0 ? even_squares : odd_squares;
        if (order >= 2) squares += std::pow(level.value_or(0), 2);
        ++order;
    }
    const double combined = std::sqrt(even_squares + odd_squares);
    const double thd = sample.value_or("voltage_thd_l1", combined);
    // Below 0.5% there is too little distortion to compare.
    if (std::max(combined, thd) < 0.5 || combined == 0) return;
    Finding finding{"harmonics", Verdict::ok,
                    fmt::format("those of L1's voltage come to {}, mostly in odd orders", format_rough(combined, "%"))};
    if (combined > 2 * thd || combined < thd / 3) {
        finding = {"harmonics", Verdict::fault,
                   fmt::format("voltage_harmonics_l1 come to {}, voltage_thd_l1 is {}: {}", format_rough(combined, "%"),
                               format_rough(thd, "%"), describe_factor(combined, thd)),
                   fix_model_file_advice};
    } else if (even_squares > 4 * odd_squares) {
        finding = {"harmonics", Verdict::fault, "voltage_harmonics_l1 are mostly in even orders, unlike any grid's",
                   "the orders seem to be off by one; correct them in the mapping, or in one that `extends` it"};
    }
    findings.push_back(finding);
}

/// Some meters split the three phase currents into a balanced part (the positive sequence) and two unbalanced parts
/// (the negative and the zero sequence). `current_unbalance` is the negative sequence as a percentage of the positive.
/// If it matches the zero sequence instead, the model file has those two registers swapped.
void check_sequences(const Sample& sample, Findings& findings) {
    const auto unbalance = sample.find("current_unbalance");
    const auto negative = sample.find("current_negative_sequence");
    const auto zero = sample.find("current_zero_sequence");
    if (!unbalance || !negative || !zero) return;
    const double expected = sample.value_or("current_positive_sequence", 0) * unbalance->value / 100;
    const auto fits = [&](const Measurement& part) {
        return std::abs(part.value - expected) <= 0.1 * expected + 2 * part.step;
    };
    Finding finding{"sequence currents", Verdict::unsure,
                    "current_unbalance does not tell the negative from the zero sequence",
                    "that needs an unbalanced load between two phases"};
    if (fits(*negative) && !fits(*zero))
        finding = {finding.check, Verdict::ok, "the negative sequence agrees with current_unbalance"};
    if (fits(*zero) && !fits(*negative)) {
        finding = {finding.check, Verdict::fault, "current_unbalance agrees with the zero sequence, not the negative",
                   "exchange the two in the mapping, or in one that `extends` it"};
    }
    findings.push_back(finding);
}

/// The voltage between two lines is about 1.73 (the root of 3) times the phase voltage on a four-wire supply: 400 V and
/// 230 V. It is twice the phase voltage on a split-phase supply, and the same on one phase or three wires.
void check_line_voltage(const Sample& sample, double phase_volts, double line_volts, Findings& findings) {
    if (phase_volts > min_input_volts && line_volts > 0 &&
        (line_volts > 2.2 * phase_volts || line_volts < 0.8 * phase_volts) &&
        sample.value_or("voltage_l2", 0) > phase_volts / 2) {
        findings.push_back({"line voltages", Verdict::fault,
                            fmt::format("{} between lines does not go with {} a phase", format_rough(line_volts, "V"),
                                        format_rough(phase_volts, "V")),
                            "check that each input has a phase of its own; if so, " + fix_model_file_advice});
    }
}

/// A grid runs at 50 or 60 Hz. A meter takes the frequency from the voltage, so without a voltage it may report 0.
void check_frequency(const Sample& sample, double volts, Findings& findings) {
    const auto frequency = sample.find("frequency");
    if (!frequency) return;
    const auto shown = format_rough(frequency->value, "Hz");
    Finding finding{"frequency", Verdict::ok, shown};
    if (frequency->value == 0 && sample.value_or("voltage_l1", volts) < min_input_volts) {
        finding = {"frequency", Verdict::unsure, "there is no voltage to take it from"};
    } else if (frequency->value < 45 || frequency->value > 65) {
        finding = {"frequency", Verdict::fault, shown + " is neither 50 nor 60 Hz", fix_model_file_advice};
    }
    findings.push_back(finding);
}

}  // namespace

void check_levels(const Sample& sample, Findings& findings) {
    check_sizes(sample, findings);
    const double phase_volts = highest_of(sample, "voltage", {"_l1", "_l2", "_l3"});
    const double line_volts = highest_of(sample, "voltage", {"_l12", "_l23", "_l31"});
    const double volts = phase_volts > 0 ? phase_volts : line_volts / std::numbers::sqrt3;
    if (sample.find("voltage_l1") || sample.find("voltage_l12"))
        findings.push_back(judge_voltage(volts, sample.find("pt_ratio")));
    check_line_voltage(sample, phase_volts, line_volts, findings);
    check_current_ratio(sample, findings);
    check_frequency(sample, volts, findings);
}

void check_quality(const Sample& sample, Findings& findings) {
    check_harmonics(sample, findings);
    check_sequences(sample, findings);
}

}  // namespace meterbridge::commissioning
