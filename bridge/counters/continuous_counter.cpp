#include "bridge/counters/continuous_counter.h"

#include <algorithm>
#include <cmath>

namespace meterbridge::counters {

namespace {

/// For how long a step of the wall clock can still show that a rise was use.
constexpr Duration unbooked_rise_lifetime = 1h;

/// Removes the floating-point error of a sum, such as that of 0.1 + 0.2. No meter counts less than a millionth of a
/// kWh.
double rounded_sum(double one, double other) { return std::round((one + other) * 1e6) / 1e6; }

}  // namespace

ContinuousCounter::ContinuousCounter(const Level& first, CounterSource source, const WallClock& wall_clock)
    : wall_clock_(&wall_clock),
      state_{.source = std::move(source), .continuous = first.value},
      guard_(first),
      is_restored_(false),
      is_current_(false) {}

ContinuousCounter::ContinuousCounter(Baseline stored, const WallClock& wall_clock)
    : wall_clock_(&wall_clock),
      state_(std::move(stored)),
      guard_({state_.reading, time_of(state_.time)}),
      is_restored_(true),
      is_current_(false) {}

/// If it is not known how long ago a reading was, the shortest possible time is assumed, which explains the least.
Instant ContinuousCounter::time_of(const Timestamp& stored) const {
    if (wall_clock_->is_from_this_run(stored)) return stored.monotonic;
    const auto now = wall_clock_->clock().now();
    const auto found = wall_clock_->instant_of(stored);
    return found && *found <= now ? std::max(*found, now - 3650 * 24h) : wall_clock_->started_at();
}

Verdict ContinuousCounter::add(const Level& level, const CounterSource& source, JumpHint hint,
                               const CounterRules& rules, LoadEstimate& load, const std::optional<DayStart>& day) {
    // Some meters show 0 all night. The return to their old reading is not use, however long they were away.
    const bool has_returned = state_.fell_from && level.value >= *state_.fell_from;
    if (hint == JumpHint::none && (state_.may_have_jumped || has_returned)) hint = JumpHint::possible;
    if (is_restored_) guard_.set_trusted_time(time_of(state_.time));  // the wall clock may have been stepped
    const auto verdict = guard_.judge(level, hint, rules, load);
    is_current_ = is_believed(verdict.outcome) || verdict.outcome == Outcome::stepped_back;
    follows_meter_ = is_believed(verdict.outcome);
    if (!is_current_) return verdict;

    const bool knows_time_of_last =
        !is_restored_ || wall_clock_->is_from_this_run(state_.time) || wall_clock_->knows_age_of(state_.time);
    if (verdict.outcome == Outcome::wrapped) state_.offset = rounded_sum(state_.offset, rules.wraps_at.value_or(0));
    if (verdict.outcome == Outcome::jumped) {
        const double unbooked = verdict.new_level.value + state_.offset - state_.continuous;
        if (!knows_time_of_last && hint == JumpHint::none && unbooked > 0)
            unbooked_ = {state_.time, verdict.new_level.at, unbooked, unbooked / rules.units_per_kwh};
        state_.offset = rounded_sum(state_.continuous, -verdict.new_level.value);
        has_jumped_ = true;
    }
    const Level from{state_.continuous, verdict.before.at};
    const double reading = guard_.trusted().value;
    state_.continuous = std::max(state_.continuous, state_.offset == 0 ? reading : rounded_sum(reading, state_.offset));
    if (reading != verdict.before.value) {
        const bool fell =
            verdict.outcome == Outcome::jumped && hint <= JumpHint::possible && reading < verdict.before.value;
        state_.fell_from =
            fell && reading == verdict.new_level.value ? std::optional(verdict.before.value) : std::nullopt;
    }
    state_.source = source;
    state_.may_have_jumped = false;
    is_restored_ = false;

    const auto last = knows_time_of_last ? std::optional(from) : std::nullopt;
    if (day)
        saw_midnight_ |= update_midnight(state_.midnight, *day, last, {state_.continuous, level.at}, rules.poll_period);
    return verdict;
}

void ContinuousCounter::miss() {
    guard_.miss();
    is_current_ = follows_meter_ = false;
}

bool ContinuousCounter::wall_clock_stepped(Duration step, const LoadEstimate& load) {
    const auto now = wall_clock_->clock().now();
    if (state_.midnight && step_disproves(*state_.midnight, saw_midnight_, step, *wall_clock_)) state_.midnight.reset();

    if (!unbooked_ || now > unbooked_->to + unbooked_rise_lifetime) return false;
    const auto rise = *unbooked_;
    // On a computer that has a time service, only that service's step shows the true time, and does so for good.
    if (wall_clock_->status() < rise.from.status) return false;
    if (wall_clock_->status() == WallClockStatus::synchronised) unbooked_.reset();
    if (rise.kilowatt_hours > load.max_gain(rise.to - time_of(rise.from), now)) return false;
    unbooked_.reset();
    state_.offset = rounded_sum(state_.offset, rise.gain);
    state_.continuous = rounded_sum(state_.continuous, rise.gain);
    if (saw_midnight_) state_.midnight.reset();  // part of the rise may have been before it
    return true;
}

bool ContinuousCounter::raise_to(double published) {
    const double missing = rounded_sum(published, -state_.continuous);
    if (missing <= 0) return false;
    state_.continuous = published;
    // Without a jump, the meter's reading is about to catch up. After one, the offset was worked out from too low a
    // value.
    if (!has_jumped_) return false;
    state_.offset = rounded_sum(state_.offset, missing);
    if (unbooked_) unbooked_->gain = std::max(unbooked_->gain - missing, 0.0);
    return true;
}

void ContinuousCounter::continue_from(double published) {
    state_.offset = rounded_sum(published, -guard_.trusted().value);
    state_.continuous = published;
    state_.midnight.reset();
}

std::optional<double> ContinuousCounter::today(const DayStart& day) const {
    if (!is_current_ || !state_.midnight || state_.midnight->time != day.time) return std::nullopt;
    return rounded_sum(state_.continuous, -state_.midnight->continuous);
}

Baseline ContinuousCounter::baseline() const {
    auto baseline = state_;
    if (is_restored_) return baseline;
    baseline.reading = guard_.trusted().value;
    baseline.time = wall_clock_->timestamp(guard_.trusted().at);
    return baseline;
}

}  // namespace meterbridge::counters
