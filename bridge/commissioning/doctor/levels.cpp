// Checks of single values: against the ranges that a power grid allows, and against the meter's own summary figures.
// physics.h explains the terms.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bridge/commissioning/doctor/physics.h"
#include "bridge/commissioning/doctor/wording.h"

namespace meterbridge::commissioning {
namespace {

/// Registers that are decoded as the wrong type or in the wrong word order often give absurd numbers, such as 3e-41. A
/// power factor cannot exceed 1, apart from rounding.
void check_sizes(const Sample& sample, Findings& findings) {
    if (sample.numbers.empty()) return;
    for (const auto& [name, measured] : sample.numbers) {
        const double size = std::abs(measured.value);
        const double max = name.find("power_factor") != std::string::npos ? 1.05 : 1e12;
        if (size == 0 || (size > 1e-18 && size <= max)) continue;
        const auto detail = fmt::format("The reading {} is {}.", quoted_title(name),
                                        size <= max ? "far smaller than any meter can measure"
                                                    : format_rough(measured.value) + ", which is impossible");
        return findings.push_back({"possible values", Verdict::fault, detail, misread_advice()});
    }
    findings.push_back({"possible values", Verdict::ok, "No reading is impossibly large or small."});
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
    const auto seen = fmt::format("The harmonics of the voltage on L1 come to {}", format_rough(combined, "%"));
    Finding finding{"harmonics", Verdict::ok, seen + ", mostly the odd ones (3rd, 5th, 7th), as on any grid."};
    if (combined > 2 * thd || combined < thd / 3) {
        finding = {"harmonics", Verdict::fault,
                   fmt::format("{}, which is {} for the total distortion of {} that the meter reports.", seen,
                               describe_factor(combined, thd), format_rough(thd, "%")),
                   misread_advice("the scale of the harmonics corrected")};
    } else if (even_squares > 4 * odd_squares) {
        finding = {
            "harmonics", Verdict::fault,
            seen +
                ", mostly the even ones (2nd, 4th, 6th). A grid has mostly odd ones, so they seem to be misnumbered.",
            misread_advice("the numbers of the harmonics moved by one")};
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
    const auto seen =
        fmt::format("The meter reports an unbalance of {} between the currents", format_rough(unbalance->value, "%"));
    Finding finding{
        "sequence currents", Verdict::unsure,
        seen + ". With this load, its negative-sequence and zero-sequence currents cannot be told apart.",
        "This matters only if you use those two readings. If so, check again with a load between two phases."};
    if (fits(*negative) && !fits(*zero))
        finding = {finding.check, Verdict::ok, seen + ", which agrees with its negative-sequence current."};
    if (fits(*zero) && !fits(*negative)) {
        finding = {finding.check, Verdict::fault,
                   fmt::format("{}. That takes a negative-sequence current of {}, but this figure appears as the "
                               "zero-sequence current, so the two are mixed up.",
                               seen, format_on_site(sample, expected, "A")),
                   misread_advice("these two readings exchanged")};
    }
    findings.push_back(finding);
}

/// The voltage between two lines is about 1.73 (the root of 3) times the phase voltage on a four-wire supply: 400 V and
/// 230 V. It is twice the phase voltage on a split-phase supply, and the same on one phase or three wires.
void check_line_voltage(const Sample& sample, Findings& findings) {
    const double phase_volts = sample.highest_of("voltage", {"_l1", "_l2", "_l3"});
    const double line_volts = sample.highest_of("voltage", {"_l12", "_l23", "_l31"});
    if (phase_volts > min_input_volts && line_volts > 0 &&
        (line_volts > 2.2 * phase_volts || line_volts < 0.8 * phase_volts) &&
        sample.value_or("voltage_l2", 0) > phase_volts / 2) {
        findings.push_back(
            {"line voltages", Verdict::fault,
             fmt::format("The meter reads {} between phases, but {} from phase to neutral. On a three-phase "
                         "supply, the first is 1.73 times the second, as with 400 V and 230 V.",
                         format_on_site(sample, line_volts, "V"), format_on_site(sample, phase_volts, "V")),
             "Measure between the meter's voltage terminals: each of L1, L2 and L3 needs a phase of its own. If they "
             "have, the "
             "bridge is misreading the meter, so check that the chosen model is the one on the nameplate."});
    }
}

/// A grid runs at 50 or 60 Hz. A meter takes the frequency from the voltage, so without a voltage it may report 0.
void check_frequency(const Sample& sample, Findings& findings) {
    const auto frequency = sample.find("frequency");
    if (!frequency) return;
    const auto seen = fmt::format("The meter reads {}", format_rough(frequency->value, "Hz"));
    Finding finding{"frequency", Verdict::ok, seen + "."};
    if (frequency->value == 0 && sample.value_or("voltage_l1", sample.phase_volts()) < min_input_volts) {
        finding = {"frequency", Verdict::unsure, "The meter has no voltage on L1 to take the frequency from.",
                   "Connect the voltage input of L1, and check again."};
    } else if (frequency->value < 45 || frequency->value > 65) {
        finding = {"frequency", Verdict::fault, seen + ", but a grid runs at 50 or 60 Hz.", misread_advice()};
    }
    findings.push_back(finding);
}

}  // namespace

void check_levels(const Sample& sample, Findings& findings) {
    check_sizes(sample, findings);
    check_line_voltage(sample, findings);
    check_frequency(sample, findings);
}

void check_quality(const Sample& sample, Findings& findings) {
    check_harmonics(sample, findings);
    check_sequences(sample, findings);
}

}  // namespace meterbridge::commissioning
