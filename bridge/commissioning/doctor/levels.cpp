// The checks of single values: against what grids are like, and against the meter's own summaries.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

const std::string mend_mapping = "correct the point's scale or type in a copy of the mapping";

/// What the terminals of a meter see, with or without transformers.
constexpr double min_input_volts = 40;
constexpr double max_input_volts = 800;
constexpr double max_transformer_amperes = 12;

double highest_of(const Sample& sample, const std::string& stem, const Strings& suffixes) {
    double highest = 0;
    for (const auto& suffix : suffixes) highest = std::max(highest, std::abs(sample.value_or(stem + suffix, 0)));
    return highest;
}

/// Bytes that are read as the wrong type give numbers of absurd size.
void check_sizes(const Sample& sample, Findings& findings) {
    if (sample.numbers.empty()) return;
    for (const auto& [name, measured] : sample.numbers) {
        const double size = std::abs(measured.value);
        const double max = name.find("power_factor") != std::string::npos ? 1.05 : 1e12;
        if (size == 0 || (size > 1e-18 && size <= max)) continue;
        return findings.push_back({"possible values", Verdict::faulty,
                                   fmt::format("{} cannot be {}", name, format_rough(measured.value)), mend_mapping});
    }
    findings.push_back({"possible values", Verdict::sound, "none is of an impossible size"});
}

Finding judge_voltage(double volts, std::optional<Measured> ratio) {
    const auto shown = format_rough(volts, "V");
    if (volts < 5 && (volts == 0 || !ratio || ratio->value <= 1)) {
        return {"voltage", Verdict::unknown, "it is " + shown, "connect the meter's voltage inputs and try again"};
    }
    const double input = ratio && ratio->value > 0 ? volts / ratio->value : volts;
    const bool transformed = input != volts;
    const bool fits = input >= min_input_volts && input <= (ratio ? max_input_volts : 1e6);
    if (!transformed) {
        return fits ? Finding{"voltage", Verdict::sound, shown}
                    : Finding{"voltage", Verdict::faulty, shown + " is not what a meter's inputs see", mend_mapping};
    }
    const auto detail = fmt::format("{} with a pt_ratio of {} means {} at the meter's inputs", shown,
                                    format_rough(ratio->value), format_rough(input, "V"));
    if (fits) return {"voltage", Verdict::sound, detail + ", so the ratio is applied once"};
    return {"voltage", Verdict::faulty,
            detail + (input > max_input_volts ? ": the ratio seems to be applied twice"
                                              : ": the ratio seems to be left out"),
            "check pt_ratio on the meter; if it is right, " + mend_mapping};
}

void check_current_ratio(const Sample& sample, Findings& findings) {
    const double ratio = sample.value_or("ct_ratio", 1);
    if (ratio <= 1) return;
    const double amperes = highest_of(sample, "current", {"_l1", "_l2", "_l3"});
    const auto detail =
        fmt::format("{} with a ct_ratio of {} means {} at the meter's inputs", format_rough(amperes, "A"),
                    format_rough(ratio), format_rough(amperes / ratio, "A"));
    Finding finding{"current", Verdict::unknown, detail,
                    "at this load a missing ratio would not show; compare the current with a clamp meter"};
    if (amperes / ratio > max_transformer_amperes) {
        finding = {"current", Verdict::faulty, detail + ": the ratio seems to be applied twice",
                   "check ct_ratio on the meter; if it is right, " + mend_mapping};
    } else if (amperes > max_transformer_amperes) {
        finding = {"current", Verdict::sound, detail + ", so the ratio is applied"};
    }
    findings.push_back(finding);
}

/// The power grid distorts both half-waves alike, so its harmonics are odd.
void check_harmonics(const Sample& sample, Findings& findings) {
    std::array<double, 2> squares{};  // of the even orders, and of the odd
    int order = sample.voltage_harmonics.first_order;
    for (const auto& level : sample.voltage_harmonics.levels) {
        if (order >= 2) squares.at(static_cast<size_t>(order % 2)) += std::pow(level.value_or(0), 2);
        ++order;
    }
    const double all = std::sqrt(squares[0] + squares[1]);
    const double thd = sample.value_or("voltage_thd_l1", all);
    if (std::max(all, thd) < 0.5 || all == 0) return;
    Finding finding{"harmonics", Verdict::sound,
                    fmt::format("those of L1's voltage come to {}, mostly in odd orders", format_rough(all, "%"))};
    if (all > 2 * thd || all < thd / 3) {
        finding = {"harmonics", Verdict::faulty,
                   fmt::format("voltage_harmonics_l1 come to {}, voltage_thd_l1 is {}: {}", format_rough(all, "%"),
                               format_rough(thd, "%"), describe_factor(all, thd)),
                   mend_mapping};
    } else if (squares[0] > 4 * squares[1]) {
        finding = {"harmonics", Verdict::faulty, "voltage_harmonics_l1 are mostly in even orders, unlike any grid's",
                   "the orders seem to be off by one; correct them in a copy of the mapping"};
    }
    findings.push_back(finding);
}

/// Unbalance is the negative sequence over the positive, which tells the negative from the zero sequence.
void check_sequences(const Sample& sample, Findings& findings) {
    const auto unbalance = sample.find("current_unbalance");
    const auto negative = sample.find("current_negative_sequence");
    const auto zero = sample.find("current_zero_sequence");
    if (!unbalance || !negative || !zero) return;
    const double expected = sample.value_or("current_positive_sequence", 0) * unbalance->value / 100;
    const auto fits = [&](const Measured& part) {
        return std::abs(part.value - expected) <= 0.1 * expected + 2 * part.step;
    };
    Finding finding{"sequence currents", Verdict::unknown,
                    "current_unbalance does not tell the negative from the zero sequence",
                    "that needs an unbalanced load between two phases"};
    if (fits(*negative) && !fits(*zero))
        finding = {finding.check, Verdict::sound, "the negative sequence agrees with current_unbalance"};
    if (fits(*zero) && !fits(*negative)) {
        finding = {finding.check, Verdict::faulty, "current_unbalance agrees with the zero sequence, not the negative",
                   "exchange the two in a copy of the mapping"};
    }
    findings.push_back(finding);
}

}  // namespace

void check_levels(const Sample& sample, Findings& findings) {
    check_sizes(sample, findings);
    const double phase = highest_of(sample, "voltage", {"_l1", "_l2", "_l3"});
    const double line = highest_of(sample, "voltage", {"_l12", "_l23", "_l31"});
    const double volts = phase > 0 ? phase : line / std::numbers::sqrt3;
    if (sample.find("voltage_l1") || sample.find("voltage_l12"))
        findings.push_back(judge_voltage(volts, sample.find("pt_ratio")));
    // Once as high on one phase or three wires, root 3 times on four wires, and twice on a split phase.
    if (phase > min_input_volts && line > 0 && (line > 2.2 * phase || line < 0.8 * phase) &&
        sample.value_or("voltage_l2", 0) > phase / 2) {
        findings.push_back({"line voltages", Verdict::faulty,
                            fmt::format("{} between lines does not go with {} a phase", format_rough(line, "V"),
                                        format_rough(phase, "V")),
                            "check that each input has a phase of its own; if so, " + mend_mapping});
    }
    check_current_ratio(sample, findings);
    if (const auto frequency = sample.find("frequency")) {
        const auto shown = format_rough(frequency->value, "Hz");
        Finding finding{"frequency", Verdict::sound, shown};
        if (frequency->value == 0 && sample.value_or("voltage_l1", volts) < min_input_volts) {
            finding = {"frequency", Verdict::unknown, "there is no voltage to take it from"};
        } else if (frequency->value < 45 || frequency->value > 65) {
            finding = {"frequency", Verdict::faulty, shown + " is neither 50 nor 60 Hz", mend_mapping};
        }
        findings.push_back(finding);
    }
}

void check_quality(const Sample& sample, Findings& findings) {
    check_harmonics(sample, findings);
    check_sequences(sample, findings);
}

}  // namespace meterbridge::commissioning
