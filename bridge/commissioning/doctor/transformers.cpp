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

/// The change to the device's `reverse` that turns these inputs round, such as "add \"reverse: [l2]\" to the device".
std::string describe_reverse_line(const Sample& sample, const Strings& inputs) {
    const size_t phase_count = sample.find("active_power_l2") ? 3 : 1;
    Strings phases;
    for (size_t phase = 1; phase <= phase_count; ++phase) {
        const bool is_turned = std::ranges::count(inputs, fmt::format("L{}", phase)) > 0;
        if (is_turned != sample.reversed_phases.contains(static_cast<int>(phase)))
            phases.push_back(fmt::format("l{}", phase));
    }
    if (phases.empty()) return "remove the device's \"reverse\"";
    const auto value = phases.size() == phase_count ? "true" : fmt::format("[{}]", joined(phases));
    return sample.reversed_phases.empty() ? fmt::format("add \"reverse: {}\" to the device", value)
                                          : fmt::format("change the device's line to \"reverse: {}\"", value);
}

Finding judge_connection(const Lags& lags, const Sample& sample) {
    Strings loaded;
    Strings angles;
    bool any_exports = false;
    for (size_t i = 0; i < 3; ++i) {
        const auto lag = lags.degrees.at(i);
        if (!lag) continue;
        loaded.push_back(fmt::format("L{}", i + 1));
        angles.push_back(fmt::format("{} {:.0f}", loaded.back(), *lag));
        any_exports |= std::abs(*lag) > 90;
    }
    if (loaded.empty())
        return {{}, Verdict::unsure, "there is too little load to tell", "switch on a load and try again"};
    const auto shown = fmt::format(" (degrees from voltage to current{}: {})",
                                   sample.reversed_phases.empty() ? "" : ", after \"reverse\"", joined(angles));
    const auto best = likeliest_connection(lags);
    const bool fits = std::isfinite(best.cost);
    if (fits && best.moved.empty() && best.reversed.empty())
        return {{}, Verdict::ok, fmt::format("power flows in on {}{}", joined(loaded), shown)};
    // Idling motors and capacitors have lags far from the ordinary, but never beyond 90 degrees, which would mean that
    // they export power. So a fault is only reported if some phase seems to export.
    if (!fits || !any_exports) {
        return {{},
                Verdict::unsure,
                "the load is too reactive to tell" + shown,
                "try again with a plain load such as a heater on each phase"};
    }
    if (best.moved.empty() && best.reversed.size() == loaded.size()) {
        return {{},
                Verdict::unsure,
                "power flows out on every loaded phase" + shown,
                "that is right for a generator; otherwise every CT is reversed, so exchange its S1 and S2, or " +
                    describe_reverse_line(sample, best.reversed)};
    }
    // In the advice, S1 and S2 are the output terminals of a CT, and P1 marks the side that faces the supply.
    Strings causes;
    if (best.moved.size() == 2) causes.push_back(fmt::format("the CTs of {} are swapped", joined(best.moved, " and ")));
    if (best.moved.size() == 3) causes.emplace_back("every CT is on another phase than its voltage input");
    for (const auto& input : best.reversed) causes.push_back(fmt::format("the CT of {} is reversed", input));
    const auto cure = best.moved.empty()
                          ? "unless a generator feeds that phase alone, exchange the CT's S1 and S2, or " +
                                describe_reverse_line(sample, best.reversed)
                          : "put each CT on the phase of its voltage input, with P1 towards the supply";
    return {{}, Verdict::fault, joined(causes, ", and ") + shown, cure + ". Short a CT before loosening its leads"};
}

}  // namespace

void check_transformers(const Sample& sample, Findings& findings) {
    auto lags = measure_lags(sample);
    if (!sample.find("active_power_l1")) {
        // A single-phase meter may report only the total power. Treat that as L1.
        if (sample.find("current_l2") || !sample.find("active_power")) return;
        auto single_phase = sample;
        for (const std::string name : {"active_power", "reactive_power"}) {
            if (const auto total = sample.find(name)) single_phase.numbers[name + "_l1"] = *total;
        }
        lags = measure_lags(single_phase);
    }
    auto finding = sample.three_wire ? Finding{{}, Verdict::unsure, "without a neutral, single phases do not show it"}
                                     : judge_connection(lags, sample);
    finding.check = "current transformers";
    finding.about_installation = true;
    findings.push_back(std::move(finding));
}

}  // namespace meterbridge::commissioning
