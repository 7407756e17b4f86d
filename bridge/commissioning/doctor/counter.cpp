#include "bridge/commissioning/doctor/counter.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bridge/commissioning/doctor/wording.h"

namespace meterbridge::commissioning {
namespace {

/// A counter that stands still for less than this may only be waiting for its next batch update.
constexpr double longest_batch_seconds = 75;
/// The factor by which the growth may miss its bounds, because the load can change between samples.
constexpr double counter_tolerance = 1.4;
constexpr double watt_seconds_per_kwh = 3.6e6;

}  // namespace

/// The power, in watts, that drives the counter. With +500 W on L1 and -200 W on L2, some meters count an import of
/// 300 W (the net total) and others of 500 W (each phase by itself), so the result is a range.
CounterCheck::Bounds CounterCheck::counted_power(const Sample& sample, Direction direction) {
    const auto counted_part = [&](const std::string& point) {
        const double power = sample.value_or(point, 0);
        if (direction == Direction::both) return std::abs(power);
        return std::max(direction == Direction::imported ? power : -power, 0.0);
    };
    double by_phase = 0;
    for (const auto& phase : phase_suffixes) by_phase += counted_part("active_power" + phase);
    const double net = counted_part("active_power");
    return {net, std::max(net, by_phase)};
}

void CounterCheck::add(const Sample& sample) {
    const auto power = sample.find("active_power");
    if (!power) return;
    sum_of_powers_ += power->value;
    min_power_ = sample.min_power();
    site_factor_ = sample.multiply.current * sample.multiply.voltage;
    for (auto& track : tracks_) {
        const auto counter = sample.find(track.point);
        if (!counter) continue;
        Moment now{sample.seconds, *counter, counted_power(sample, track.direction)};
        if (!track.latest) track.start_seconds = now.seconds;
        const auto before = track.latest.value_or(now);
        const double kwh_per_watt = (now.seconds - before.seconds) / watt_seconds_per_kwh;
        now.kwh = {before.kwh.min + std::min(before.watts.min, now.watts.min) * kwh_per_watt,
                   before.kwh.max + std::max(before.watts.max, now.watts.max) * kwh_per_watt};
        if (now.counter.value != before.counter.value) {
            track.last_change = {before, now};
            if (++track.changes == 1) track.first_change = track.last_change;
        }
        track.latest = now;
    }
}

std::string CounterCheck::format_energy(double kwh) const {
    kwh *= site_factor_;
    return std::abs(kwh) < 1 ? format_rough(kwh * 1000, "Wh") : format_rough(kwh, "kWh");
}

Finding CounterCheck::compared(Verdict verdict, double grown, double expected) const {
    const auto due = fmt::format("The measured power adds up to {}", format_energy(expected));
    if (verdict == Verdict::ok)
        return {counter_check, verdict, fmt::format("{}, and the counter rose by {}.", due, format_energy(grown))};
    auto seen = fmt::format("rose by {}, which is {}", format_energy(grown), describe_factor(grown, expected));
    if (grown <= 0) seen = grown == 0 ? "did not move" : "fell by " + format_energy(-grown);
    return {counter_check, verdict, fmt::format("{}, but the counter {}.", due, seen),
            misread_advice("the scale of the energy counter corrected")};
}

std::optional<Finding> CounterCheck::judge_growth(const Track& track) const {
    if (track.changes < 2) return std::nullopt;
    const auto& first = track.first_change;
    const auto& last = track.last_change;
    const double change = last.after.counter.value - first.after.counter.value;
    const double grown = track.direction == Direction::both ? std::abs(change) : change;
    const double step = last.after.counter.step;
    const double min = last.before.kwh.min - first.after.kwh.min;
    const double max = last.after.kwh.max - first.before.kwh.max;
    const double expected = (last.after.kwh.min - first.after.kwh.min + last.after.kwh.max - first.after.kwh.max) / 2;
    // Wider bounds could not tell the right scale from one that is ten times off.
    const bool bounds_are_tight = max < 3 * min;
    const bool fits = grown >= min / counter_tolerance && grown <= max * counter_tolerance;
    if (bounds_are_tight && fits) return compared(Verdict::ok, grown, expected);
    // A batch is rounded to the counter's step, so a miss by less than one step is no fault yet: it needs a longer
    // watch.
    const bool misses = grown < 0 || grown + step < min / counter_tolerance ||
                        std::max(grown - step, grown / 2) > max * counter_tolerance;
    if (misses && (bounds_are_tight || track.changes >= 4)) return compared(Verdict::fault, grown, expected);
    return std::nullopt;
}

Finding CounterCheck::judge(const Track& track, const Moment& latest) const {
    if (auto finding = judge_growth(track)) return std::move(*finding);
    const double step = latest.counter.step;
    const double seconds = latest.seconds - track.start_seconds;
    // The counter stands still although it should have moved by several steps.
    if (track.changes == 0 && seconds >= longest_batch_seconds && latest.kwh.min > 3 * step)
        return compared(Verdict::fault, 0, latest.kwh.min);
    const double watts = seconds > 0 ? latest.kwh.max * watt_seconds_per_kwh / seconds : latest.watts.max;
    if (watts < min_power_) return too_little_load(counter_check);
    // Suggest a watch that is long enough for three steps and for one batch, and at least twice as long as this one.
    const double for_steps = 3.2 * step * watt_seconds_per_kwh / watts;
    const double needed = std::max({for_steps, longest_batch_seconds, 2 * seconds});
    const auto [unit, unit_name] = needed > 7200 ? std::pair(3600.0, "hours") : std::pair(60.0, "minutes");
    const double units = std::ceil(needed / unit);
    return {
        .check = counter_check,
        .detail = fmt::format("The counter has not moved enough to be checked yet.{}",
                              for_steps < needed ? "" : fmt::format(" It counts in steps of {}.", format_energy(step))),
        .advice = fmt::format("At {}, the check takes about {:.0f} {}.{}", format_rough(watts * site_factor_, "W"),
                              units, unit_name, for_steps < needed ? "" : " A bigger load makes it quicker."),
        .needs_seconds = units * unit};
}

std::optional<Finding> CounterCheck::finding() const {
    // Use the counter for the direction in which power mostly flowed, or the total counter if the meter lacks that one.
    for (const auto* track : {sum_of_powers_ < 0 ? &tracks_[1] : &tracks_.front(), &tracks_.back()}) {
        if (track->latest) return judge(*track, *track->latest);
    }
    return std::nullopt;
}

}  // namespace meterbridge::commissioning
