// Checks that compare a value with what other values say it should be. physics.h explains P, Q, S and PF.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>

#include "bridge/commissioning/doctor/physics.h"
#include "bridge/commissioning/doctor/wording.h"

namespace meterbridge::commissioning {
namespace {

/// Wide enough for values that are read a moment apart, and still far below the error that a wrong scale causes.
constexpr double power_tolerance = 0.15;
/// Distorted current makes P and Q small compared with V x I. With the worst power supplies they drop to about this
/// fraction.
constexpr double worst_distortion_ratio = 0.4;

/// Compares a value from the meter with the value that other points predict.
struct Comparison {
    Measurement found;
    Measurement expected;
    /// For the message: "the meter reports 1150 VA", and "on L1, 230 V and 5 A make 1150 VA".
    std::string found_words;
    std::string expected_words;
    /// If both values are below this size, the verdict is "unsure".
    double min = 0;
    /// The tolerance is a fraction of the expected value or of this size, whichever is larger. Without it, an expected
    /// value near zero would leave no tolerance.
    double tolerance_base = 0;

    Finding evaluate() const {
        // The error that rounding in the meter can cause.
        const double rounding = found.step + expected.step;
        const double size = std::max(tolerance_base, std::abs(expected.value));
        if (std::max(size, std::abs(found.value)) < std::max(min, 4 * rounding)) return too_little_load();
        if (std::abs(found.value - expected.value) <= power_tolerance * size + rounding)
            return {{}, Verdict::ok, as_sentence(fmt::format("{}, and {}", expected_words, found_words))};
        return {{},
                Verdict::fault,
                as_sentence(fmt::format("{}, but {}, which is {}", expected_words, found_words,
                                        describe_factor(found.value, expected.value))),
                misread_advice("the scale of one of these readings corrected")};
    }
};

/// Merges the result for one phase into the single finding that `check` has: a fault if any phase has a fault,
/// otherwise ok if any phase is ok.
void add_finding(Findings& findings, const std::string& check, Finding finding) {
    finding.check = check;
    const auto earlier = std::ranges::find(findings, check, &Finding::check);
    if (earlier == findings.end()) return findings.push_back(std::move(finding));
    if (finding.verdict > earlier->verdict) *earlier = std::move(finding);
}

/// The absolute product, with the rounding error that it inherits from both factors.
Measurement product(Measurement one, Measurement other) {
    return {std::abs(one.value * other.value), std::abs(one.value) * other.step + std::abs(other.value) * one.step};
}

/// Whether one phase imports power while another exports. Meters differ in how they total S and PF in that case.
bool has_mixed_flows(const Sample& sample) {
    std::set<bool> directions;
    for (const auto& phase : phase_suffixes) {
        const double power = sample.value_or("active_power" + phase, 0);
        if (power != 0) directions.insert(power > 0);
    }
    return directions.size() > 1;
}

/// The suffixes of the points whose powers can be compared: `_l1` to `_l3` for the phases, and "" for the totals.
Strings comparable_suffixes(const Sample& sample) {
    Strings suffixes;
    if (!sample.three_wire) suffixes.assign(phase_suffixes.begin(), phase_suffixes.end());
    if (!has_mixed_flows(sample) || sample.three_wire) suffixes.emplace_back();
    return suffixes;
}

/// V x I on one phase, if the meter has both points.
std::optional<Measurement> phase_volt_amperes(const Sample& sample, const std::string& phase) {
    const auto volts = sample.find("voltage" + phase);
    const auto amperes = sample.find("current" + phase);
    if (!volts || !amperes) return std::nullopt;
    return product(*volts, *amperes);
}

/// The sum of V x I over the phases, if the meter has the points for it.
std::optional<Measurement> total_volt_amperes(const Sample& sample) {
    Measurement sum;
    for (const auto& phase : phase_suffixes) {
        auto part = phase_volt_amperes(sample, phase);
        const auto amperes = sample.find("current" + phase);
        if (sample.three_wire) {
            // A three-wire meter may have only two CTs and omit the third current. The sum would then be too low.
            if (!amperes || (amperes->value == 0 && sample.value_or("apparent_power", 0) != 0)) return std::nullopt;
            // Without a neutral, the phase voltage is the line voltage divided by the root of 3: 400 V gives 231 V.
            const double line_volts = sample.value_or("voltage_l12", 0);
            if (line_volts == 0) return std::nullopt;
            part = product({line_volts / std::numbers::sqrt3}, *amperes);
        }
        // A single-phase meter has no L2 or L3. But L1, and every phase that has a current, must be in the sum.
        if (!part && (amperes || phase == phase_suffixes[0])) return std::nullopt;
        if (part) sum = {sum.value + part->value, sum.step + part->step};
    }
    return sum;
}

/// The root of P^2 + Q^2, which equals S unless the current is distorted.
std::optional<Measurement> apparent_from_p_and_q(const Sample& sample, const std::string& suffix) {
    const auto active = sample.find("active_power" + suffix);
    const auto reactive = sample.find("reactive_power" + suffix);
    if (!active || !reactive) return std::nullopt;
    return Measurement{std::hypot(active->value, reactive->value), active->step + reactive->step};
}

/// Turns a fault into "unsure" if the value is too low by no more than distorted current can explain.
void allow_for_distortion(const Comparison& comparison, Finding& finding) {
    const double fraction = comparison.found.value / comparison.expected.value;
    if (finding.verdict != Verdict::fault || fraction < worst_distortion_ratio || fraction > 1) return;
    finding.verdict = Verdict::unsure;
    finding.advice =
        "Electronic loads, such as LED lamps and chargers, can cause that. Check again with a plain load, such as a "
        "heater.";
}

/// The start of a sentence on one phase or on the totals: "on L1, ".
std::string describe_place(const Sample& sample, const std::string& suffix) {
    if (!sample.has_several_phases()) return "";
    return suffix.empty() ? "over all phases, " : fmt::format("on {}, ", upper_case(suffix.substr(1)));
}

/// Such as "230 V and 5 A".
std::string describe_volts_and_amperes(const Sample& sample, const std::string& suffix) {
    if (suffix.empty() && sample.has_several_phases()) return "the volts and amperes";
    const auto& phase = suffix.empty() ? phase_suffixes[0] : suffix;
    return fmt::format("{} and {}", format_on_site(sample, sample.value_or("voltage" + phase, 0), "V"),
                       format_on_site(sample, std::abs(sample.value_or("current" + phase, 0)), "A"));
}

/// Checks S = V x I, P = S x PF and S^2 = P^2 + Q^2, for one phase or, if `suffix` is empty, for the totals. For
/// example, 230 V and 10 A at a power factor of 0.8 give 2300 VA, 1840 W and 1380 var.
void check_power_relations(const Sample& sample, const std::string& suffix, Findings& findings) {
    const double min = sample.min_power();
    const auto v_times_i = suffix.empty() ? total_volt_amperes(sample) : phase_volt_amperes(sample, suffix);
    const auto apparent = sample.find("apparent_power" + suffix);
    const auto active = sample.find("active_power" + suffix);
    const auto factor = sample.find("power_factor" + suffix);
    const auto from_p_and_q = apparent_from_p_and_q(sample, suffix);
    const auto place = describe_place(sample, suffix);
    const auto volts_and_amperes = describe_volts_and_amperes(sample, suffix);
    const auto shown = [&](const Measurement& power, std::string_view unit) {
        return format_on_site(sample, std::abs(power.value), unit);
    };
    if (apparent && v_times_i) {
        const Comparison comparison{{std::abs(apparent->value), apparent->step},
                                    *v_times_i,
                                    "the meter reports " + shown(*apparent, "VA"),
                                    fmt::format("{}{} make {}", place, volts_and_amperes, shown(*v_times_i, "VA")),
                                    min};
        auto finding = comparison.evaluate();
        // Some meters compute S from P and Q. Their S leaves out the distortion, so it may be lower than V x I.
        if (from_p_and_q && std::abs(from_p_and_q->value - comparison.found.value) < 0.03 * from_p_and_q->value)
            allow_for_distortion(comparison, finding);
        add_finding(findings, "S against V x I", finding);
    }
    // V x I stands in for S if the meter does not report S.
    const auto reference = apparent ? apparent : v_times_i;
    if (!reference) return;
    if (active && factor) {
        const auto expected = product(*reference, *factor);
        const Comparison comparison{{std::abs(active->value), active->step},
                                    expected,
                                    "the meter reports " + shown(*active, "W"),
                                    fmt::format("{}{} at a power factor of {} make {}", place,
                                                apparent ? shown(*apparent, "VA") : volts_and_amperes,
                                                format_rough(std::abs(factor->value)), shown(expected, "W")),
                                    min,
                                    std::abs(reference->value) / 2};
        auto finding = comparison.evaluate();
        // Some meters leave the distortion out of the power factor, and report P / root(P^2 + Q^2) instead of P / S.
        if (from_p_and_q && std::abs(comparison.found.value - from_p_and_q->value * std::abs(factor->value)) <
                                0.03 * from_p_and_q->value)
            allow_for_distortion(comparison, finding);
        add_finding(findings, "P against S x PF", finding);
    }
    if (from_p_and_q) {
        const Comparison comparison{
            *from_p_and_q,
            {std::abs(reference->value), reference->step},
            fmt::format("its {} and {} of reactive power together come to {}",
                        shown({sample.value_or("active_power" + suffix, 0)}, "W"),
                        shown({sample.value_or("reactive_power" + suffix, 0)}, "var"), shown(*from_p_and_q, "VA")),
            fmt::format("{}the circuit carries {}", place, shown(*reference, "VA")),
            min};
        auto finding = comparison.evaluate();
        allow_for_distortion(comparison, finding);
        add_finding(findings, "P and Q against S", finding);
    }
}

/// Checks that the total `name` is the sum of its three phases.
void check_total(const Sample& sample, const std::string& name, const std::string& unit, Findings& findings) {
    const auto total = sample.find(name);
    Measurement sum;
    double magnitudes = 0;
    for (const auto& phase : phase_suffixes) {
        const auto part = sample.find(name + phase);
        if (!part || !total || sample.three_wire) return;
        sum = {sum.value + part->value, sum.step + part->step};
        magnitudes += std::abs(part->value);
    }
    // Some meters ignore the direction when they add up the phases: +500 W and -200 W give 700 W. Accept either sum.
    if (std::abs(total->value - magnitudes) < std::abs(total->value - sum.value)) sum.value = magnitudes;
    const Comparison comparison{
        *total,
        sum,
        "the meter's total is " + format_on_site(sample, total->value, unit),
        fmt::format("{}L1, L2 and L3 add up to {}",
                    sample.reversed_phases.empty() ? "" : "before the bridge corrects any direction, ",
                    format_on_site(sample, sum.value, unit)),
        sample.min_power(),
        magnitudes};
    add_finding(findings, "phases against the total", comparison.evaluate());
}

/// The size below which the point `name` is too small to compare.
double min_to_compare(const Sample& sample, const std::string& name) {
    if (name.find("_power") != std::string::npos) return sample.min_power();
    return name.starts_with("current") ? sample.min_current() : 0;
}

std::string_view unit_of_checked_point(const std::string& name) {
    static const std::map<std::string, std::string_view> units{{"voltage", "V"},   {"current", "A"},
                                                               {"active", "W"},    {"reactive", "var"},
                                                               {"apparent", "VA"}, {"frequency", "Hz"}};
    const auto found = units.find(name.substr(0, name.find('_')));
    return found == units.end() ? "" : found->second;
}

/// The transformer ratio that applies to the point `name`. Power is voltage times current, so it takes both ratios.
double transformer_ratio(const Sample& sample, const std::string& name) {
    const double pt = sample.value_or("pt_ratio", 1);
    const double ct = sample.value_or("ct_ratio", 1);
    if (name.find("_power") != std::string::npos) return pt * ct;
    if (name.starts_with("current")) return ct;
    return name.starts_with("voltage") ? pt : 1;
}

}  // namespace

void check_powers(const Sample& sample, Findings& findings) {
    for (const auto& suffix : comparable_suffixes(sample)) check_power_relations(sample, suffix, findings);
    check_total(sample, "active_power", "W", findings);
    check_total(sample, "reactive_power", "var", findings);
}

// Some meters have a second register for a quantity, such as `raw_apparent_power` beside `apparent_power`. The raw
// value may or may not include the transformer ratios. Both are accepted, and the finding says which was seen.
void check_raw_points(const Sample& sample, Findings& findings) {
    const std::string check = "raw registers against the others";
    bool lacks_ratios = false;
    bool includes_ratios = false;
    for (const auto& [name, raw] : sample.numbers) {
        const auto main_name = name.starts_with("raw_") ? name.substr(4) : "";
        const auto main_value = sample.find(main_name);
        // Two energy counters may have been reset at different times, so they need not agree.
        if (!main_value || main_name.find("energy") != std::string::npos) continue;
        const double ratio = transformer_ratio(sample, main_name);
        const auto unit = unit_of_checked_point(main_name);
        Comparison comparison{raw, *main_value,
                              fmt::format("its second reading of that, {}, is {}", quoted_title(name),
                                          format_on_site(sample, raw.value, unit)),
                              fmt::format("the meter's {} is {}", quoted_title(main_name),
                                          format_on_site(sample, main_value->value, unit)),
                              min_to_compare(sample, main_name)};
        // Conventions for the sign of the power factor differ, so compare only its size.
        if (main_name.starts_with("power_factor")) {
            comparison.found.value = std::abs(raw.value);
            comparison.expected.value = std::abs(main_value->value);
            comparison.tolerance_base = 1;
        }
        auto finding = comparison.evaluate();
        includes_ratios |= finding.verdict == Verdict::ok && ratio > 1.5;
        if (finding.verdict == Verdict::fault && ratio > 1) {
            comparison.found = {raw.value * ratio, raw.step * ratio};
            if (const auto again = comparison.evaluate(); again.verdict != Verdict::fault) finding = again;
            lacks_ratios |= finding.verdict == Verdict::ok;
        }
        if (finding.verdict == Verdict::ok)
            finding.detail = "The meter gives some readings twice, and the two sets agree.";
        add_finding(findings, check, finding);
    }
    const auto result = std::ranges::find(findings, check, &Finding::check);
    if (result == findings.end() || result->verdict != Verdict::ok) return;
    if (lacks_ratios) {
        result->detail += " The set labelled \"Raw\" leaves out the transformer ratios.";
    } else if (includes_ratios) {
        result->detail += " Both include the transformer ratios.";
    }
}

}  // namespace meterbridge::commissioning
