// A counter moves in steps, and a meter may book its energy in batches, so growth over a fixed time says little. What
// is exact is the energy between two moves, and the samples on either side of each move bound that.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

constexpr double longest_batch_seconds = 75;
/// For a load that changes between samples.
constexpr double counter_tolerance = 1.4;

/// The power that a counter counts: meters either net the phases, or count each by itself.
struct Counted {
    double min = 0;
    double max = 0;
};

/// `direction` is 1 for import, -1 for export and 0 for a total.
Counted counted_power(const Sample& sample, double direction) {
    const auto part = [&](double power) { return direction == 0 ? std::abs(power) : std::max(direction * power, 0.0); };
    double apart = 0;
    for (const auto& phase : phase_suffixes) apart += part(sample.value_or("active_power" + phase, 0));
    const double netted = part(sample.value_or("active_power", 0));
    return {netted, std::max(netted, apart)};
}

/// In kWh, from the sample `first` to `last`.
Counted energy_between(std::span<const Sample> samples, size_t first, size_t last, double direction) {
    Counted energy;
    for (size_t i = first; i < last; ++i) {
        const auto before = counted_power(samples[i], direction);
        const auto after = counted_power(samples[i + 1], direction);
        const double kilo_hours = (samples[i + 1].seconds - samples[i].seconds) / 3.6e6;
        energy.min += std::min(before.min, after.min) * kilo_hours;
        energy.max += std::max(before.max, after.max) * kilo_hours;
    }
    return energy;
}

/// `45s`, `3m` or `12h`, rounded up.
std::string round_watch(double seconds) {
    const auto [unit, letter] = seconds > 7200 ? std::pair(3600.0, 'h') : std::pair(60.0, 'm');
    return fmt::format("{:.0f}{}", std::ceil(seconds / unit), letter);
}

Finding judge_counter(std::span<const Sample> samples, const std::string& name, double direction) {
    std::vector<size_t> moves;
    for (size_t i = 1; i < samples.size(); ++i) {
        if (samples[i].value_or(name, 0) != samples[i - 1].value_or(name, 0)) moves.push_back(i);
    }
    const auto growth = [&](size_t first, size_t last) {
        const double change = samples[last].value_or(name, 0) - samples[first].value_or(name, 0);
        return direction == 0 ? std::abs(change) : change;
    };
    const auto finding = [&](Verdict verdict, double grown, double expected) {
        auto detail = fmt::format("{} grew by {} while the power came to {}", name, format_rough(grown, "kWh"),
                                  format_rough(expected, "kWh"));
        if (verdict == Verdict::faulty && grown > 0) detail += ": " + describe_factor(grown, expected);
        return Finding{counter_check, verdict, detail,
                       verdict == Verdict::faulty ? "correct the counter's scale in a copy of the mapping" : ""};
    };
    const double step = samples.back().find(name).value_or(Measured()).step;
    if (moves.size() >= 2) {
        const double grown = growth(moves.front(), moves.back());
        const double min = energy_between(samples, moves.front(), moves.back() - 1, direction).min;
        const double max = energy_between(samples, moves.front() - 1, moves.back(), direction).max;
        const auto middle = energy_between(samples, moves.front(), moves.back(), direction);
        const double expected = (middle.min + middle.max) / 2;
        // Only bounds this close tell a factor of ten from its neighbours.
        const bool close = max < 3 * min;
        const bool fits = grown >= min / counter_tolerance && grown <= max * counter_tolerance;
        if (close && fits) return finding(Verdict::sound, grown, expected);
        // A batch is rounded to the counter's steps, so a miss by less than one wants a longer watch.
        const bool misses = grown < 0 || grown + step < min / counter_tolerance ||
                            std::max(grown - step, grown / 2) > max * counter_tolerance;
        if (misses && (close || moves.size() >= 4)) return finding(Verdict::faulty, grown, expected);
    }
    const size_t last = samples.size() - 1;
    const double seconds = samples[last].seconds - samples[0].seconds;
    const auto whole = energy_between(samples, 0, last, direction);
    if (moves.empty() && seconds >= longest_batch_seconds && whole.min > 3 * step)
        return finding(Verdict::faulty, 0, whole.min);
    const double watts = seconds > 0 ? whole.max * 3.6e6 / seconds : counted_power(samples[last], direction).max;
    if (watts < samples[last].min_power())
        return {counter_check, Verdict::unknown, "there is too little load to tell", "switch on a load and try again"};
    const double needed = std::max({3.2 * step * 3.6e6 / watts, longest_batch_seconds, 2 * seconds});
    return {counter_check, Verdict::unknown,
            fmt::format("{} moved {} time{} in {:.0f} s, in steps of {}", name, moves.size(),
                        moves.size() == 1 ? "" : "s", seconds, format_rough(step, "kWh")),
            fmt::format("at {}, --watch {} would tell", format_rough(watts, "W"), round_watch(needed))};
}

}  // namespace

void check_counter(std::span<const Sample> samples, Findings& findings) {
    if (samples.empty()) return;
    double power = 0;
    for (const auto& sample : samples) power += sample.value_or("active_power", 0);
    const double direction = power < 0 ? -1 : 1;
    const std::string directed = power < 0 ? "active_energy_export" : "active_energy_import";
    const auto name = samples.back().find(directed) ? directed : "active_energy";
    std::vector<Sample> usable;
    std::ranges::copy_if(samples, std::back_inserter(usable),
                         [&](const Sample& sample) { return sample.find(name) && sample.find("active_power"); });
    if (!usable.empty()) findings.push_back(judge_counter(usable, name, name == directed ? direction : 0));
}

}  // namespace meterbridge::commissioning
