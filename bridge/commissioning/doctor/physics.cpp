#include "bridge/commissioning/doctor/physics.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace meterbridge::commissioning {
namespace {

/// Wide enough for values that are read a moment apart, and far from the least mistake in a scale.
constexpr double power_tolerance = 0.15;
/// Distorted current lowers P and Q against V x I; the worst power supplies come to about this.
constexpr double worst_distortion = 0.4;

/// A value against what others say it should be.
struct Comparison {
    std::string name;
    std::string unit;
    Measured found;
    std::string basis;
    Measured expected;
    double min = 0;   ///< below which neither tells anything
    double span = 0;  ///< what the tolerance is a share of, if not of the expected value

    Finding judge() const {
        const double slack = found.step + expected.step;
        const double size = std::max(span, std::abs(expected.value));
        if (std::max(size, std::abs(found.value)) < std::max(min, 4 * slack))
            return {{}, Verdict::unknown, "there is too little load to tell", "switch on a load and try again"};
        const auto detail = fmt::format("{} is {}, {} is {}", name, format_rough(found.value, unit), basis,
                                        format_rough(expected.value, unit));
        if (std::abs(found.value - expected.value) <= power_tolerance * size + slack)
            return {{}, Verdict::sound, detail};
        return {{},
                Verdict::faulty,
                detail + ": " + describe_factor(found.value, expected.value),
                "one of these points has the wrong scale or type; correct it in a copy of the mapping"};
    }
};

/// A check has one finding: a fault if any phase has one, else a success if any has one.
void add_finding(Findings& findings, const std::string& check, Finding finding) {
    finding.check = check;
    const auto earlier = std::ranges::find(findings, check, &Finding::check);
    if (earlier == findings.end()) return findings.push_back(std::move(finding));
    if (finding.verdict > earlier->verdict) *earlier = std::move(finding);
}

Measured product(Measured one, Measured other) {
    return {std::abs(one.value * other.value), std::abs(one.value) * other.step + std::abs(other.value) * one.step};
}

/// Where phases flow in opposite directions, meters differ in how they total S and PF.
bool has_mixed_flows(const Sample& sample) {
    std::set<bool> directions;
    for (const auto& phase : phase_suffixes) {
        const double power = sample.value_or("active_power" + phase, 0);
        if (power != 0) directions.insert(power > 0);
    }
    return directions.size() > 1;
}

/// `_l1` to `_l3`, and the empty suffix of the total, as far as they can be trusted.
Strings comparable_places(const Sample& sample) {
    Strings places;
    if (!has_mixed_flows(sample) || sample.three_wire) places.emplace_back();
    if (!sample.three_wire) places.insert(places.end(), phase_suffixes.begin(), phase_suffixes.end());
    return places;
}

std::optional<Measured> volt_amperes(const Sample& sample, const std::string& place) {
    if (!place.empty()) {
        const auto volts = sample.find("voltage" + place);
        const auto amperes = sample.find("current" + place);
        return volts && amperes ? std::optional(product(*volts, *amperes)) : std::nullopt;
    }
    Measured sum;
    for (const auto& phase : phase_suffixes) {
        auto part = volt_amperes(sample, phase);
        const auto amperes = sample.find("current" + phase);
        if (sample.three_wire) {
            // With two CTs a meter may not show the third current, so there is no total to hold it to.
            if (!amperes || (amperes->value == 0 && sample.value_or("apparent_power", 0) != 0)) return std::nullopt;
            const double line = sample.value_or("voltage_l12", 0);
            if (line == 0) return std::nullopt;
            part = product({line / std::numbers::sqrt3}, *amperes);
        }
        if (!part && (amperes || phase == phase_suffixes[0])) return std::nullopt;
        if (part) sum = {sum.value + part->value, sum.step + part->step};
    }
    return sum;
}

std::optional<Measured> vector_power(const Sample& sample, const std::string& place) {
    const auto active = sample.find("active_power" + place);
    const auto reactive = sample.find("reactive_power" + place);
    if (!active || !reactive) return std::nullopt;
    return Measured{std::hypot(active->value, reactive->value), active->step + reactive->step};
}

void excuse_distortion(const Comparison& comparison, Finding& finding) {
    const double share = comparison.found.value / comparison.expected.value;
    if (finding.verdict != Verdict::faulty || share < worst_distortion || share > 1) return;
    finding.verdict = Verdict::unknown;
    finding.cure = "distorted current can explain that; try again with a plain load such as a heater";
}

void check_powers(const Sample& sample, const std::string& place, Findings& findings) {
    const double min = sample.min_power();
    const auto circuit = volt_amperes(sample, place);
    const auto apparent = sample.find("apparent_power" + place);
    const auto active = sample.find("active_power" + place);
    const auto factor = sample.find("power_factor" + place);
    const auto vector = vector_power(sample, place);
    if (apparent && circuit) {
        const Comparison comparison{
            "apparent_power" + place, "VA", {std::abs(apparent->value), apparent->step}, "V x I", *circuit, min};
        auto finding = comparison.judge();
        // A meter that works S out from P and Q leaves the distortion out.
        if (vector && std::abs(vector->value - comparison.found.value) < 0.03 * vector->value)
            excuse_distortion(comparison, finding);
        add_finding(findings, "S against V x I", finding);
    }
    const auto whole = apparent ? apparent : circuit;
    if (!whole) return;
    const std::string symbol = apparent ? "S" : "V x I";
    if (active && factor) {
        const Comparison comparison{"active_power" + place,
                                    "W",
                                    {std::abs(active->value), active->step},
                                    symbol + " x PF",
                                    product(*whole, *factor),
                                    min,
                                    std::abs(whole->value) / 2};
        auto finding = comparison.judge();
        // Some meters give the cosine of the fundamental as the power factor.
        if (vector && std::abs(comparison.found.value - vector->value * std::abs(factor->value)) < 0.03 * vector->value)
            excuse_distortion(comparison, finding);
        add_finding(findings, "P against S x PF", finding);
    }
    if (vector) {
        const Comparison comparison{fmt::format("the root of active_power{0}^2 + reactive_power{0}^2", place),
                                    "VA",
                                    *vector,
                                    symbol,
                                    {std::abs(whole->value), whole->step},
                                    min};
        auto finding = comparison.judge();
        excuse_distortion(comparison, finding);
        add_finding(findings, "P and Q against S", finding);
    }
}

void check_total(const Sample& sample, const std::string& name, const std::string& unit, Findings& findings) {
    const auto total = sample.find(name);
    Measured sum;
    double magnitudes = 0;
    for (const auto& phase : phase_suffixes) {
        const auto part = sample.find(name + phase);
        if (!part || !total || sample.three_wire) return;
        sum = {sum.value + part->value, sum.step + part->step};
        magnitudes += std::abs(part->value);
    }
    // Some meters add up the phases whatever their direction.
    if (std::abs(total->value - magnitudes) < std::abs(total->value - sum.value)) sum.value = magnitudes;
    add_finding(findings, "phases against the total",
                Comparison{name, unit, *total, "the sum of its phases", sum, sample.min_power(), magnitudes}.judge());
}

/// A `raw_` point is a second register for a quantity, which may lack the transformer ratios.
void check_raw_twins(const Sample& sample, Findings& findings) {
    const double pt = sample.value_or("pt_ratio", 1);
    const double ct = sample.value_or("ct_ratio", 1);
    const std::string check = "raw registers against the others";
    bool unscaled = false;
    bool scaled = false;
    for (const auto& [name, raw] : sample.numbers) {
        const auto twin = name.starts_with("raw_") ? name.substr(4) : "";
        const auto common = sample.find(twin);
        // Counters may have been reset at different times, and conventions for the sign of PF differ.
        if (!common || twin.find("energy") != std::string::npos) continue;
        const bool is_power = twin.find("_power") != std::string::npos;
        const bool is_current = twin.starts_with("current");
        const double ratio = is_power ? pt * ct : is_current ? ct : twin.starts_with("voltage") ? pt : 1;
        Comparison comparison{name, "",      raw,
                              twin, *common, is_power ? sample.min_power() : is_current ? sample.min_current() : 0};
        if (twin.starts_with("power_factor")) {
            comparison.found.value = std::abs(raw.value);
            comparison.expected.value = std::abs(common->value);
            comparison.span = 1;
        }
        auto finding = comparison.judge();
        scaled |= finding.verdict == Verdict::sound && ratio > 1.5;
        if (finding.verdict == Verdict::faulty && ratio > 1) {
            comparison.found = {raw.value * ratio, raw.step * ratio};
            if (const auto again = comparison.judge(); again.verdict != Verdict::faulty) finding = again;
            unscaled |= finding.verdict == Verdict::sound;
        }
        if (finding.verdict == Verdict::sound) finding.detail = "they agree";
        add_finding(findings, check, finding);
    }
    const auto result = std::ranges::find(findings, check, &Finding::check);
    if (result == findings.end() || result->verdict != Verdict::sound) return;
    result->detail += unscaled ? ", and the raw ones lack the transformer ratios"
                      : scaled ? ", and the raw ones include the transformer ratios"
                               : "; with ratios of 1 it cannot be told whether the raw ones include them";
}

}  // namespace

Findings check_sample(const Sample& sample) {
    Findings findings;
    check_levels(sample, findings);
    for (const auto& place : comparable_places(sample)) check_powers(sample, place, findings);
    check_total(sample, "active_power", "W", findings);
    check_total(sample, "reactive_power", "var", findings);
    check_raw_twins(sample, findings);
    check_quality(sample, findings);
    // Angles from numbers that are wrongly decoded would send someone to rewire a sound installation.
    if (count_decoding_faults(findings) == 0) check_transformers(sample, findings);
    return findings;
}

Findings check_watch(std::span<const Sample> samples) {
    Strings order;
    std::map<std::string, std::map<Verdict, Findings>> seen;
    for (const auto& sample : samples) {
        for (auto& finding : check_sample(sample)) {
            if (!seen.contains(finding.check)) order.push_back(finding.check);
            seen[finding.check][finding.verdict].push_back(finding);
        }
    }
    Findings findings;
    for (const auto& check : order) {
        auto& by_verdict = seen[check];
        const auto faults = by_verdict[Verdict::faulty].size();
        const auto successes = by_verdict[Verdict::sound].size();
        const auto verdict = faults > successes && 3 * faults > samples.size() ? Verdict::faulty
                             : successes > 0                                   ? Verdict::sound
                                                                               : Verdict::unknown;
        if (!by_verdict[verdict].empty()) findings.push_back(by_verdict[verdict].back());
    }
    check_counter(samples, findings);
    return findings;
}

}  // namespace meterbridge::commissioning
