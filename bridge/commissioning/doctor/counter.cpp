// Checks the energy counter against the active power: 3600 W for 100 s must add 0.1 kWh. This finds a counter with the
// wrong scale, such as Wh taken for kWh.
//
// Comparing over a fixed time would not work, because a counter moves in steps, and some meters update it only in
// batches. So the check takes the growth between the counter's first and last observed change. Each change happened
// somewhere between two samples, which gives a lower and an upper bound for the energy that the power adds up to.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

/// A counter that stands still for less than this may only be waiting for its next batch update.
constexpr double longest_batch_seconds = 75;
/// The factor by which the growth may miss its bounds, because the load can change between samples.
constexpr double counter_tolerance = 1.4;
constexpr double watt_seconds_per_kwh = 3.6e6;

/// Which flow of power a counter counts.
enum class Direction { imported, exported, both };

/// A lower and an upper bound for a power or an energy.
struct Bounds {
    double min = 0;
    double max = 0;
};

/// The part of `power` that a counter for `direction` counts.
double counted_part(double power, Direction direction) {
    if (direction == Direction::both) return std::abs(power);
    return std::max(direction == Direction::imported ? power : -power, 0.0);
}

/// The power, in watts, that drives the counter. With +500 W on L1 and -200 W on L2, some meters count an import of
/// 300 W (the net total) and others of 500 W (each phase by itself), so the result is a range.
Bounds counted_power(const Sample& sample, Direction direction) {
    double by_phase = 0;
    for (const auto& phase : phase_suffixes)
        by_phase += counted_part(sample.value_or("active_power" + phase, 0), direction);
    const double net = counted_part(sample.value_or("active_power", 0), direction);
    return {net, std::max(net, by_phase)};
}

/// The energy, in kWh, that the power adds up to from sample `first` to sample `last`.
Bounds energy_between(std::span<const Sample> samples, size_t first, size_t last, Direction direction) {
    Bounds energy;
    for (size_t i = first; i < last; ++i) {
        const auto before = counted_power(samples[i], direction);
        const auto after = counted_power(samples[i + 1], direction);
        const double kwh_per_watt = (samples[i + 1].seconds - samples[i].seconds) / watt_seconds_per_kwh;
        energy.min += std::min(before.min, after.min) * kwh_per_watt;
        energy.max += std::max(before.max, after.max) * kwh_per_watt;
    }
    return energy;
}

/// A value for `--watch`, rounded up to minutes, or to hours above two hours: `3m`, `13h`.
std::string format_watch_time(double seconds) {
    const auto [unit, letter] = seconds > 7200 ? std::pair(3600.0, 'h') : std::pair(60.0, 'm');
    return fmt::format("{:.0f}{}", std::ceil(seconds / unit), letter);
}

Finding judge_counter(std::span<const Sample> samples, const std::string& name, Direction direction) {
    // The indices of the samples in which the counter differs from the sample before.
    std::vector<size_t> changes;
    for (size_t i = 1; i < samples.size(); ++i) {
        if (samples[i].value_or(name, 0) != samples[i - 1].value_or(name, 0)) changes.push_back(i);
    }
    const auto growth = [&](size_t first, size_t last) {
        const double change = samples[last].value_or(name, 0) - samples[first].value_or(name, 0);
        return direction == Direction::both ? std::abs(change) : change;
    };
    const auto finding = [&](Verdict verdict, double grown, double expected) {
        auto detail = fmt::format("{} grew by {} while the power came to {}", name, format_rough(grown, "kWh"),
                                  format_rough(expected, "kWh"));
        if (verdict == Verdict::fault && grown > 0) detail += ": " + describe_factor(grown, expected);
        return Finding{
            counter_check, verdict, detail,
            verdict == Verdict::fault ? "correct the counter's scale in the mapping, or in one that `extends` it" : ""};
    };
    const double step = samples.back().find(name).value_or(Measurement()).step;
    if (changes.size() >= 2) {
        const double grown = growth(changes.front(), changes.back());
        const double min = energy_between(samples, changes.front(), changes.back() - 1, direction).min;
        const double max = energy_between(samples, changes.front() - 1, changes.back(), direction).max;
        const auto middle = energy_between(samples, changes.front(), changes.back(), direction);
        const double expected = (middle.min + middle.max) / 2;
        // Wider bounds could not tell the right scale from one that is ten times off.
        const bool bounds_are_tight = max < 3 * min;
        const bool fits = grown >= min / counter_tolerance && grown <= max * counter_tolerance;
        if (bounds_are_tight && fits) return finding(Verdict::ok, grown, expected);
        // A batch is rounded to the counter's step, so a miss by less than one step is no fault yet: it needs a longer
        // watch.
        const bool misses = grown < 0 || grown + step < min / counter_tolerance ||
                            std::max(grown - step, grown / 2) > max * counter_tolerance;
        if (misses && (bounds_are_tight || changes.size() >= 4)) return finding(Verdict::fault, grown, expected);
    }
    const size_t last = samples.size() - 1;
    const double seconds = samples[last].seconds - samples[0].seconds;
    const auto total_energy = energy_between(samples, 0, last, direction);
    // The counter stands still although it should have moved by several steps.
    if (changes.empty() && seconds >= longest_batch_seconds && total_energy.min > 3 * step)
        return finding(Verdict::fault, 0, total_energy.min);
    const double watts =
        seconds > 0 ? total_energy.max * watt_seconds_per_kwh / seconds : counted_power(samples[last], direction).max;
    if (watts < samples[last].min_power())
        return {counter_check, Verdict::unsure, "there is too little load to tell", "switch on a load and try again"};
    // Suggest a watch that is long enough for three steps and for one batch, and at least twice as long as this one.
    const double needed = std::max({3.2 * step * watt_seconds_per_kwh / watts, longest_batch_seconds, 2 * seconds});
    return {counter_check, Verdict::unsure,
            fmt::format("{} moved {} time{} in {:.0f} s, in steps of {}", name, changes.size(),
                        changes.size() == 1 ? "" : "s", seconds, format_rough(step, "kWh")),
            fmt::format("at {}, --watch {} would tell", format_rough(watts, "W"), format_watch_time(needed))};
}

}  // namespace

void check_counter(std::span<const Sample> samples, Findings& findings) {
    if (samples.empty()) return;
    double power = 0;
    for (const auto& sample : samples) power += sample.value_or("active_power", 0);
    // Use the counter for the direction in which power mostly flowed, or the total counter if the meter lacks that one.
    auto direction = power < 0 ? Direction::exported : Direction::imported;
    std::string name = power < 0 ? "active_energy_export" : "active_energy_import";
    if (!samples.back().find(name)) {
        direction = Direction::both;
        name = "active_energy";
    }
    std::vector<Sample> usable;
    std::ranges::copy_if(samples, std::back_inserter(usable),
                         [&](const Sample& sample) { return sample.find(name) && sample.find("active_power"); });
    if (!usable.empty()) findings.push_back(judge_counter(usable, name, direction));
}

}  // namespace meterbridge::commissioning
