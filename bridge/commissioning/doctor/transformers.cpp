// Finds current transformers (CTs) that are fitted backwards or on the wrong phase.
//
// Voltage and current are sine waves, and the current of an ordinary load runs a little behind its voltage. That delay,
// as an angle, is the lag. It can be computed from P and Q. A reversed CT adds 180 degrees to the lag. A CT on another
// phase than its voltage input adds or subtracts 120 degrees.
//
// The check tries every assignment of CTs to phases, and picks the simplest one under which every phase looks like an
// ordinary load. For example, lags of 20, -160 and 20 degrees are best explained by a reversed CT on L2.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "bridge/commissioning/doctor/physics.h"
#include "bridge/commissioning/doctor/wording.h"

namespace meterbridge::commissioning {
namespace {

constexpr double degrees_per_radian = 180 / std::numbers::pi;
/// Ordinary loads lag by this many degrees, give or take `ordinary_spread`.
constexpr double ordinary_lag = 15;
constexpr double ordinary_spread = 45;
/// The penalty, in degrees, for each wiring mistake that a connection assumes. It makes the simpler explanation win.
constexpr double cost_per_mistake = 12;

/// How far each input's current lags its voltage. An input with too little load has no value.
struct Lags {
    std::array<std::optional<double>, 3> degrees;
    /// False if the meter does not report Q. P alone gives the size of an angle, but not its sign.
    bool sign_known = true;
};

/// One guess at how the CTs are fitted.
struct Connection {
    std::array<size_t, 3> phase_at{0, 1, 2};  ///< for each input, the phase that its CT is on
    /// The inputs, such as "L2", whose CT is backwards.
    Strings reversed;
    /// The inputs whose CT is on another phase.
    Strings moved;
    /// Lower is likelier. Infinite if the guess does not explain the lags.
    double cost = std::numeric_limits<double>::infinity();
};

Lags measure_lags(const Sample& sample) {
    Lags lags;
    for (size_t i = 0; i < 3; ++i) {
        const auto& phase = phase_suffixes.at(i);
        const auto active = sample.find("active_power" + phase);
        const double volt_amperes =
            std::abs(sample.value_or("voltage" + phase, 0) * sample.value_or("current" + phase, 0));
        if (!active || volt_amperes < std::max(2 * sample.min_power(), 20 * active->step)) continue;
        const auto reactive = sample.find("reactive_power" + phase);
        if (reactive && std::hypot(active->value, reactive->value) < sample.min_power()) continue;
        lags.sign_known &= reactive.has_value();
        const double sign = sample.reversed_phases.contains(static_cast<int>(i) + 1) ? -1 : 1;
        // P = S x cos(lag) and Q = S x sin(lag).
        lags.degrees.at(i) =
            degrees_per_radian * (reactive ? std::atan2(sign * reactive->value, sign * active->value)
                                           : std::acos(std::clamp(sign * active->value / volt_amperes, -1.0, 1.0)));
    }
    return lags;
}

/// Rates the guess that the CTs are on the phases `phase_at`, and works out which of them must then be reversed. Bit i
/// of `mirrored` flips the sign of the lag of input i.
Connection try_connection(const Lags& lags, const std::array<size_t, 3>& phase_at, unsigned mirrored) {
    Connection connection{phase_at};
    double worst_deviation = 0;
    size_t loaded = 0;
    for (size_t i = 0; i < 3; ++i) {
        const auto input = fmt::format("L{}", i + 1);
        if (phase_at.at(i) != i) connection.moved.push_back(input);
        const auto measured = lags.degrees.at(i);
        // An input without load would fit any guess, so never assume that its CT has been moved.
        if (!measured && phase_at.at(i) != i) return {};
        if (!measured) continue;
        ++loaded;
        const double shift = 120 * (static_cast<double>(phase_at.at(i)) - static_cast<double>(i));
        const double lag = ((mirrored >> i & 1U) != 0 ? -*measured : *measured) - shift;
        // The distance from an ordinary lag, from 0 to 180 degrees. Reversing the CT turns it into 180 minus itself.
        const double deviation = std::abs(std::remainder(lag - ordinary_lag, 360));
        if (deviation > 90) connection.reversed.push_back(input);
        worst_deviation = std::max(worst_deviation, std::min(deviation, 180 - deviation));
    }
    if (worst_deviation > ordinary_spread) return {};
    // Two moved CTs are one swap. Reversing all CTs is one mistake, repeated.
    const size_t swaps = connection.moved.empty() ? 0 : connection.moved.size() - 1;
    const size_t reversals = connection.reversed.size() == loaded ? 1 : connection.reversed.size();
    const size_t mistakes = swaps + reversals;
    connection.cost = worst_deviation + cost_per_mistake * static_cast<double>(mistakes);
    return connection;
}

Connection likeliest_connection(const Lags& lags) {
    // Neither the meter's sign convention for Q nor the order of the phases is known, so all lags are also tried with
    // the opposite sign (masks 0b000 and 0b111). Without Q, each lag can have either sign (all eight masks).
    const unsigned mask_step = lags.sign_known ? 0b111 : 1;
    Connection best;
    std::array<size_t, 3> phase_at{0, 1, 2};
    do {
        for (unsigned mirrored = 0; mirrored <= 0b111; mirrored += mask_step) {
            if (auto other = try_connection(lags, phase_at, mirrored); other.cost < best.cost) best = std::move(other);
        }
    } while (std::ranges::next_permutation(phase_at).found);
    return best;
}

/// The change to the device's `reverse` that turns these inputs round.
Settings reverse_settings(const Sample& sample, const Strings& inputs) {
    const size_t phase_count = sample.has_several_phases() ? 3 : 1;
    Strings phases;
    for (size_t phase = 1; phase <= phase_count; ++phase) {
        const bool is_turned = std::ranges::count(inputs, fmt::format("L{}", phase)) > 0;
        if (is_turned != sample.reversed_phases.contains(static_cast<int>(phase)))
            phases.push_back(fmt::format("l{}", phase));
    }
    if (phases.empty()) return {{{"reverse"}}};
    if (phases.size() == phase_count) return {{{"reverse"}, true}};
    return {{{"reverse"}, phases}};
}

/// Such as "draws 1093 W". `watts` is the meter's own value for this phase, from 1 to 3.
std::string describe_flow(const Sample& sample, double watts, int phase) {
    const bool exports = (watts < 0) != sample.reversed_phases.contains(phase);
    return fmt::format("{} {}", exports ? "feeds back" : "draws", format_on_site(sample, std::abs(watts), "W"));
}

/// The sentence that tells which corrections the figures include. It starts with a space, or is empty.
std::string describe_correction(const Sample& sample) {
    if (sample.reversed_phases.empty()) return "";
    Strings phases;
    for (const int phase : sample.reversed_phases) phases.push_back(fmt::format("L{}", phase));
    return fmt::format(" That is after the bridge has reversed {}, as configured.",
                       phases.size() == 3 ? "the whole meter" : listed(phases));
}

// In the advice, S1 and S2 are the output terminals of a CT, and P1 marks the side that faces the supply.
constexpr std::string_view open_ct_warning = "Never open the leads of a current transformer under load.";

/// A finding for `inputs` that seem to export. The readings cannot tell a backward CT from a generator, so the advice
/// must name both.
Finding backward_finding(const Sample& sample, Verdict verdict, const std::string& seen, const Strings& inputs,
                         bool is_whole_meter) {
    const bool is_configured = std::ranges::all_of(
        inputs, [&](const std::string& input) { return sample.reversed_phases.contains(input.back() - '0'); });
    const auto place = is_whole_meter ? "this circuit" : listed(inputs);
    auto cause = inputs.size() == 1 ? fmt::format("the current transformer on {} is fitted backwards", place)
                                    : fmt::format("the current transformers on {} are fitted backwards", place);
    if (is_whole_meter) cause = "the meter or its current transformers are connected backwards";
    auto cure = fmt::format(
        "have an electrician switch off and exchange the leads S1 and S2 of {} transformer, or the supply and load "
        "wires if the meter is "
        "connected directly. {} Or leave the wiring, and let the bridge correct the direction; its energy totals then "
        "differ from the meter's display.",
        inputs.size() == 1 ? "the" : "each", open_ct_warning);
    if (is_configured) {
        cause = "the wiring is right and should not be reversed";
        cure = "leave the wiring, and take the correction out.";
    }
    return {{},
            verdict,
            fmt::format("{} Unless something generates power there, {}.", seen, cause),
            fmt::format("If solar panels, a battery or a generator feed {}, the readings may be right: change nothing, "
                        "and check again while they are off. Otherwise, {}",
                        place, cure),
            reverse_settings(sample, inputs)};
}

Finding misplaced_finding(const std::string& seen, const Connection& connection) {
    auto cause = connection.moved.size() == 2
                     ? fmt::format("the current transformers of {} are swapped", listed(connection.moved))
                     : "each current transformer is on another phase than its voltage lead";
    if (!connection.reversed.empty()) {
        cause += fmt::format(", and the {} wired to the meter's {} backwards",
                             connection.reversed.size() == 1 ? "one" : "ones",
                             listed(connection.reversed) + (connection.reversed.size() == 1 ? " is" : " are"));
    }
    return {{},
            Verdict::fault,
            fmt::format("{} The currents are out of step with their voltages, as when {}.", seen, cause),
            fmt::format("Trace the leads of {}. Each current transformer must be on the same phase as the voltage lead "
                        "of its input, with P1 towards the supply. {} No setting can correct this.",
                        listed(connection.moved), open_ct_warning)};
}

Finding judge_connection(const Sample& sample) {
    const auto lags = measure_lags(sample);
    Strings loaded;
    Strings flows;
    bool any_exports = false;
    for (size_t i = 0; i < 3; ++i) {
        const auto lag = lags.degrees.at(i);
        if (!lag) continue;
        loaded.push_back(fmt::format("L{}", i + 1));
        const double watts = sample.value_or("active_power" + phase_suffixes.at(i), 0);
        flows.push_back(loaded.back() + " " + describe_flow(sample, watts, static_cast<int>(i) + 1));
        any_exports |= std::abs(*lag) > 90;
    }
    if (loaded.empty()) return too_little_load();
    const auto seen = as_sentence(listed(flows)) + describe_correction(sample);
    if (!sample.has_several_phases() && sample.value_or("active_power_l1", 0) == 0) {
        return {
            {},
            Verdict::unsure,
            fmt::format(
                "A current of {} flows, but the meter reads 0 W. Some meters do that when the power flows backwards.",
                format_on_site(sample, sample.value_or("current_l1", 0), "A")),
            fmt::format("Unless solar panels, a battery or a generator feed this circuit, have an electrician switch "
                        "off and turn the "
                        "current transformer round, or exchange the supply and load wires. {}",
                        open_ct_warning)};
    }
    const auto best = likeliest_connection(lags);
    const bool fits = std::isfinite(best.cost);
    if (fits && best.moved.empty() && best.reversed.empty()) return {{}, Verdict::ok, seen};
    // Idling motors and capacitors have lags far from the ordinary, but never beyond 90 degrees, which would mean that
    // they export power. So a fault is only reported if some phase seems to export.
    if (!fits || !any_exports) {
        return {{},
                Verdict::unsure,
                seen + " The power factor is too poor to tell a wiring mistake from a load such as an idling motor.",
                "Check again with a plain load, such as a heater on each phase."};
    }
    if (!best.moved.empty()) return misplaced_finding(seen, best);
    const bool all_export = best.reversed.size() == loaded.size();
    return backward_finding(sample, all_export ? Verdict::unsure : Verdict::fault, seen, best.reversed,
                            all_export && (loaded.size() == 3 || !sample.has_several_phases()));
}

/// For a meter whose single phases tell nothing. Only a whole meter that is backwards can then be seen.
Finding judge_total_direction(const Sample& sample) {
    const double watts = sample.value_or("active_power", 0);
    if (std::abs(watts) < 2 * sample.min_power()) return too_little_load();
    const bool is_reversed = sample.reversed_phases.size() == 3;
    const bool is_partly_reversed = !is_reversed && !sample.reversed_phases.empty();
    const bool lacks_neutral = sample.three_wire || (sample.find("voltage_l12") && !sample.find("voltage_l1"));
    const auto limit = fmt::format("{}, so one phase that is connected backwards would not show.",
                                   lacks_neutral ? "Without a neutral the phases cannot be checked one by one"
                                                 : "The meter does not report each phase");
    const std::string advice = "Switch on a load of known power, and compare it with the rise of the reading.";
    if (is_partly_reversed) return {{}, Verdict::unsure, limit, advice};
    const auto seen = fmt::format("The circuit {}.{}", describe_flow(sample, watts, 1), describe_correction(sample));
    if ((watts < 0) == is_reversed) return {{}, Verdict::unsure, seen + " " + limit, advice};
    auto finding = backward_finding(sample, Verdict::unsure, seen, {"L1", "L2", "L3"}, true);
    finding.settings = {is_reversed ? Setting{{"reverse"}} : Setting{{"reverse"}, true}};
    return finding;
}

}  // namespace

void check_transformers(const Sample& sample, Findings& findings) {
    const bool has_phase_power = sample.find("active_power_l1").has_value();
    if (!has_phase_power && !sample.find("active_power")) return;
    Finding finding;
    const bool has_l1 = sample.find("voltage_l1") && sample.find("current_l1");
    if (sample.three_wire || !has_l1 || (!has_phase_power && sample.has_several_phases())) {
        finding = judge_total_direction(sample);
    } else if (has_phase_power) {
        finding = judge_connection(sample);
    } else {
        // A single-phase meter may report only the total power. Treat that as L1.
        auto single_phase = sample;
        for (const std::string name : {"active_power", "reactive_power"}) {
            if (const auto total = sample.find(name)) single_phase.numbers[name + "_l1"] = *total;
        }
        finding = judge_connection(single_phase);
    }
    finding.check = "current transformers";
    finding.about_installation = true;
    findings.push_back(std::move(finding));
}

}  // namespace meterbridge::commissioning
