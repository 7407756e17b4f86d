// A reversed CT turns its current by 180 degrees, and one on another phase by 120. Of all ways to connect them, the
// likeliest is the simplest one under which every phase looks like an ordinary load.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

constexpr double degrees_a_radian = 180 / std::numbers::pi;
/// Ordinary loads lag by this much, give or take `ordinary_spread`.
constexpr double ordinary_lag = 15;
constexpr double ordinary_spread = 45;
/// How much better a connection must fit, in degrees, for each further mistake that it supposes.
constexpr double cost_of_a_mistake = 12;

/// How far each loaded input's current lags its voltage.
struct Lags {
    std::array<std::optional<double>, 3> degrees;
    bool sign_known = true;
};

struct Connection {
    std::array<size_t, 3> phase_at{0, 1, 2};  ///< for each input, the phase that its CT is on
    Strings reversed;
    Strings moved;
    double cost = std::numeric_limits<double>::infinity();
};

Lags measure_lags(const Sample& sample) {
    Lags lags;
    for (size_t i = 0; i < 3; ++i) {
        const auto& phase = phase_suffixes.at(i);
        const auto active = sample.find("active_power" + phase);
        const double whole = std::abs(sample.value_or("voltage" + phase, 0) * sample.value_or("current" + phase, 0));
        if (!active || whole < std::max(2 * sample.min_power(), 20 * active->step)) continue;
        const auto reactive = sample.find("reactive_power" + phase);
        if (reactive && std::hypot(active->value, reactive->value) < sample.min_power()) continue;
        lags.sign_known &= reactive.has_value();
        lags.degrees.at(i) = degrees_a_radian * (reactive ? std::atan2(reactive->value, active->value)
                                                          : std::acos(std::clamp(active->value / whole, -1.0, 1.0)));
    }
    return lags;
}

/// `mirrored` has a bit for each input whose angle is taken with the other sign.
Connection try_connection(const Lags& lags, const std::array<size_t, 3>& phase_at, unsigned mirrored) {
    Connection connection{phase_at};
    double worst = 0;
    size_t loaded = 0;
    for (size_t i = 0; i < 3; ++i) {
        const auto input = fmt::format("L{}", i + 1);
        if (phase_at.at(i) != i) connection.moved.push_back(input);
        const auto measured = lags.degrees.at(i);
        // An idle input would bear out any guess.
        if (!measured && phase_at.at(i) != i) return {};
        if (!measured) continue;
        ++loaded;
        const double shift = 120 * (static_cast<double>(phase_at.at(i)) - static_cast<double>(i));
        const double lag = ((mirrored >> i & 1U) != 0 ? -*measured : *measured) - shift;
        const double off = std::abs(std::remainder(lag - ordinary_lag, 360));
        if (off > 90) connection.reversed.push_back(input);
        worst = std::max(worst, std::min(off, 180 - off));
    }
    if (worst > ordinary_spread) return {};
    const size_t mistakes = (connection.moved.empty() ? 0 : connection.moved.size() - 1) +
                            (connection.reversed.size() == loaded ? 1 : connection.reversed.size());
    connection.cost = worst + cost_of_a_mistake * static_cast<double>(mistakes);
    return connection;
}

Connection likeliest_connection(const Lags& lags) {
    Connection best;
    std::array<size_t, 3> phase_at{0, 1, 2};
    do {
        // Neither the meter's sign for Q nor the phases' rotation is known, so the mirror image is tried too.
        for (unsigned mirrored = 0; mirrored < 8; mirrored += lags.sign_known ? 7 : 1) {
            if (auto other = try_connection(lags, phase_at, mirrored); other.cost < best.cost) best = std::move(other);
        }
    } while (std::ranges::next_permutation(phase_at).found);
    return best;
}

Finding judge_connection(const Lags& lags) {
    Strings loaded;
    Strings angles;
    bool backwards = false;
    for (size_t i = 0; i < 3; ++i) {
        const auto lag = lags.degrees.at(i);
        if (!lag) continue;
        loaded.push_back(fmt::format("L{}", i + 1));
        angles.push_back(fmt::format("{} {:.0f}", loaded.back(), *lag));
        backwards |= std::abs(*lag) > 90;
    }
    if (loaded.empty())
        return {{}, Verdict::unknown, "there is too little load to tell", "switch on a load and try again"};
    const auto shown = fmt::format(" (degrees from voltage to current: {})", joined(angles));
    const auto best = likeliest_connection(lags);
    const bool fits = std::isfinite(best.cost);
    if (fits && best.moved.empty() && best.reversed.empty())
        return {{}, Verdict::sound, fmt::format("power flows in on {}{}", joined(loaded), shown)};
    // Idling motors and capacitors stray far from the ordinary, but they never give power back.
    if (!fits || !backwards) {
        return {{},
                Verdict::unknown,
                "the load is too reactive to tell" + shown,
                "try again with a plain load such as a heater on each phase"};
    }
    if (best.moved.empty() && best.reversed.size() == loaded.size()) {
        return {{},
                Verdict::unknown,
                "power flows out on every loaded phase" + shown,
                "that is right for a generator; otherwise every CT is reversed, so exchange its S1 and S2"};
    }
    Strings causes;
    if (best.moved.size() == 2) causes.push_back(fmt::format("the CTs of {} are swapped", joined(best.moved, " and ")));
    if (best.moved.size() == 3) causes.emplace_back("every CT is on another phase than its voltage input");
    for (const auto& input : best.reversed) causes.push_back(fmt::format("the CT of {} is reversed", input));
    return {
        {},
        Verdict::faulty,
        joined(causes, ", and ") + shown,
        fmt::format("{}. Short a CT before loosening its leads",
                    best.moved.empty() ? "unless a generator feeds that phase alone, exchange the CT's S1 and S2"
                                       : "put each CT on the phase of its voltage input, with P1 towards the supply")};
}

}  // namespace

void check_transformers(const Sample& sample, Findings& findings) {
    auto lags = measure_lags(sample);
    if (!sample.find("active_power_l1")) {
        // A meter of one phase may give only the total.
        if (sample.find("current_l2") || !sample.find("active_power")) return;
        auto single = sample;
        for (const std::string name : {"active_power", "reactive_power"}) {
            if (const auto total = sample.find(name)) single.numbers[name + "_l1"] = *total;
        }
        lags = measure_lags(single);
    }
    auto finding = sample.three_wire ? Finding{{}, Verdict::unknown, "without a neutral, single phases do not show it"}
                                     : judge_connection(lags);
    finding.check = "current transformers";
    finding.of_installation = true;
    findings.push_back(std::move(finding));
}

}  // namespace meterbridge::commissioning
