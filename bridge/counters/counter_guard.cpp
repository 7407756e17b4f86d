// What `judge` does with a reading. A reading "follows from" an earlier one if the load explains the difference. One
// that does not follow from the trusted level starts a "candidate", or extends the candidate that it follows from.
//
//   the reading                                       until then     outcome
//   ------------------------------------------------  -------------  -------------------------------------
//   is beyond the counter's range                                    out_of_range
//   follows from the trusted level                                   used; all candidates were glitches
//   is a rounding error below the trusted level                      stepped_back
//   is anything else, and a jump is expected                         jumped
//   is the third of a candidate that
//       has risen within the limit                    unconfirmed    used
//       has passed the counter's end within the limit unconfirmed    wrapped
//       has undone the last rise                      unconfirmed    retracted
//   makes any other candidate last `confirm_time`     implausible    jumped

#include "bridge/counters/counter_guard.h"

#include <algorithm>
#include <cmath>

namespace meterbridge::counters {

namespace {

constexpr int readings_to_confirm = 3;
constexpr size_t max_candidates = 4;
constexpr Duration rate_sample_time = 1min;
/// For how long a rise that needed confirming can still turn out to be a glitch.
constexpr Duration retraction_time = 1h;

/// In kWh: 100 TWh. No meter counts that far, and a sum with a larger number would lose the digits that matter.
constexpr double max_reading = 1e11;
constexpr double max_rounding_error = 0.01;  ///< in kWh
/// Is added to the measured power, in W, for loads that are on only between two power readings.
constexpr double unseen_power = 1000;
/// In kWh. A counter that counts in steps of 0.1 kWh stands still for an hour at 100 W, and then gains it all at once.
constexpr double max_uncounted = 1;

double rounding_error(const CounterRules& rules) {
    return std::max(max_rounding_error * rules.units_per_kwh, 2 * rules.step) * (1 + 1e-6);
}

}  // namespace

bool CounterGuard::is_in_range(double value, const CounterRules& rules) {
    if (std::abs(value) > max_reading * rules.units_per_kwh) return false;
    return rules.may_fall || (value >= 0 && value <= rules.wraps_at.value_or(value));
}

void CounterGuard::measure_rate(const Level& level, const CounterRules& rules, LoadEstimate& load) {
    // What the counter has gained while nobody was reading it may be a jump, so it proves no load.
    if (missed_ || !last_reading_at_) {
        sample_ = level;
        last_rate_ = 0;
    }
    const auto elapsed = level.at - sample_.at;
    if (elapsed < rate_sample_time) return;
    const double change = level.value - sample_.value;
    const double size = std::max(std::abs(change) - rules.step, 0.0) / rules.units_per_kwh;
    const double rate = std::copysign(size / kilowatt_hours(1, elapsed), change);
    // A jump shows in one sample. A load shows in two in a row that are alike.
    const double lower = std::min(std::abs(rate), std::abs(last_rate_));
    const double higher = std::max(std::abs(rate), std::abs(last_rate_));
    const bool is_load = rate * last_rate_ > 0 && (rate > 0 || rules.may_fall) && higher <= 3 * lower &&
                         higher <= load.max_power(level.at);
    counted_load_ = is_load ? lower : 0;
    // A counter that is on its way back from a glitch must not raise the limit for good.
    const bool is_below_trusted = !rules.may_fall && level.value < trusted_.last.value;
    load.add_counted_load(is_below_trusted ? 0 : counted_load_, level.at);
    sample_ = level;
    last_rate_ = rate;
}

double CounterGuard::generous_load(const CounterRules& rules, const LoadEstimate& load, Instant at) const {
    const auto measured = rules.follows_active_power ? load.recent_power(at) : std::nullopt;
    // The counter's own rate counts too, so that a power point with a wrong scale does not hold the counter back.
    return measured ? 2 * std::max(*measured, counted_load_) + unseen_power : load.likely_power(at);
}

bool CounterGuard::is_within_limit(const Context& context, const Level& from, const Level& to) {
    const auto& rules = context.rules;
    const double change = to.value - from.value;
    if (change < 0 && !rules.may_fall) return false;
    const double limit = context.load.max_gain(to.at - from.at, context.level.at);
    return std::abs(change) <= limit * rules.units_per_kwh + context.spare_steps;
}

bool CounterGuard::follows(const Context& context, const Series& series) {
    const auto& rules = context.rules;
    const double change = context.level.value - series.last.value;
    if (change < 0 && !rules.may_fall) return -change <= rounding_error(rules);
    const double explained = series.explained + series.uncounted + kilowatt_hours(context.watts, counter_update_delay);
    return std::abs(change) <= explained * rules.units_per_kwh + context.spare_steps &&
           is_within_limit(context, series.last, context.level);
}

void CounterGuard::extend(const Context& context, Series& series) {
    const auto& level = context.level;
    const bool moved = context.rules.may_fall ? level.value != series.last.value : level.value > series.last.value;
    const double measured = kilowatt_hours(context.load.recent_power(level.at).value_or(0), context.observed);
    series.uncounted = moved ? 0 : std::min(series.uncounted + measured, max_uncounted);
    series.last = {moved ? level.value : series.last.value, level.at};
    series.explained = 0;
}

bool CounterGuard::follows_trusted(const Context& context) const {
    if (!follows(context, trusted_)) return false;
    // As time passes, a jump starts to look like use. To prevent that, a reading that is nearer to a candidate counts
    // as the candidate's. But a counter that fell is right again once it has passed its old value.
    const double value = context.level.value;
    const double trusted = trusted_.last.value;
    return std::ranges::none_of(candidates_, [&](const Series& candidate) {
        const bool caught_up = !context.rules.may_fall && candidate.first.value < trusted && value >= trusted;
        return !caught_up && follows(context, candidate) &&
               std::abs(value - candidate.last.value) < std::abs(value - trusted);
    });
}

CounterGuard::Series& CounterGuard::extend_candidate(const Context& context) {
    const auto& level = context.level;
    // As time passes, a reading follows from more and more of the old candidates. It belongs to the latest.
    const auto found = std::find_if(candidates_.rbegin(), candidates_.rend(),
                                    [&](const Series& other) { return follows(context, other); });
    if (found != candidates_.rend()) {
        const bool is_consecutive = found == candidates_.rbegin();
        std::rotate(found.base() - 1, found.base(), candidates_.end());
        auto& candidate = candidates_.back();
        extend(context, candidate);
        ++candidate.readings;
        if (is_consecutive) candidate.lasted += context.observed;
        return candidate;
    }
    // After an outage, a new level may go on from where the last one stopped. A meter that shows 0 is still booting.
    const auto earlier = std::find_if(candidates_.rbegin(), candidates_.rend(), [](const Series& other) {
        return other.readings >= readings_to_confirm && other.last.value != 0;
    });
    const bool goes_on = earlier != candidates_.rend() && is_within_limit(context, earlier->last, level);
    const double base = goes_on ? earlier->base : level.value;
    if (candidates_.size() == max_candidates)
        candidates_.erase(std::ranges::min_element(candidates_, {}, &Series::readings));
    return candidates_.emplace_back(Series{.first = level, .last = level, .base = base});
}

/// How the counter can have got from the trusted level to the candidate without a jump, if it can.
std::optional<Outcome> CounterGuard::explain_candidate(const Context& context, const Series& candidate,
                                                       JumpHint hint) const {
    if (hint != JumpHint::none) return std::nullopt;
    const auto& rules = context.rules;
    const auto& from = trusted_.last;
    const auto& to = candidate.first;
    if (is_within_limit(context, from, to)) return Outcome::used;
    if (rules.may_fall || to.value >= from.value) return std::nullopt;
    if (before_rise_ && to.value >= *before_rise_ - rounding_error(rules) && to.value > 0) return Outcome::retracted;
    if (!rules.wraps_at) return std::nullopt;
    const double gain = *rules.wraps_at - from.value + to.value;
    // A counter that stays at exactly 0 has been reset, or its meter is booting, unless it stood just before its end.
    if (candidate.last.value == 0 && gain > rounding_error(rules)) return std::nullopt;
    const double limit = context.load.max_wrap_gain(to.at - from.at, context.level.at);
    return gain <= limit * rules.units_per_kwh + 2 * rules.step ? std::optional(Outcome::wrapped) : std::nullopt;
}

Verdict CounterGuard::believe(Outcome outcome, const Level& level, const Level& new_level) {
    const Verdict verdict{outcome, trusted_.last, new_level};
    before_rise_.reset();
    before_rise_kept_until_ = {};
    if (outcome == Outcome::used) {
        before_rise_ = trusted_.last.value;
        before_rise_kept_until_ = level.at + retraction_time;
    }
    trusted_ = {level, level};
    candidates_.clear();
    stepped_back_for_ = 0s;
    return verdict;
}

Verdict CounterGuard::judge(Level level, JumpHint hint, const CounterRules& rules, LoadEstimate& load) {
    const auto before = trusted_.last;
    if (!is_in_range(level.value, rules)) {
        miss();
        return {Outcome::out_of_range, before};
    }
    measure_rate(level, rules, load);
    const auto elapsed = std::min(level.at - last_reading_at_.value_or(level.at), 2 * rules.poll_period);
    const auto repaid = kilowatt_hours(load.max_power(level.at), level.at - last_reading_at_.value_or(level.at));
    steps_ahead_ = std::max(steps_ahead_ - repaid * rules.units_per_kwh, 0.0);
    // Just after a preset, even one step of a coarse counter is more likely to be that preset than use.
    const double spare_steps = hint == JumpHint::expected ? 0 : std::max(2 * rules.step - steps_ahead_, 0.0);
    const Context context{rules,      load, level, missed_ ? 0s : elapsed, generous_load(rules, load, level.at),
                          spare_steps};
    last_reading_at_ = level.at;
    missed_ = false;
    // A large load may have come on since the power was last read.
    const auto unmeasured = std::min(elapsed, load.time_since_power_reading(level.at));
    const double explained = kilowatt_hours(context.watts, elapsed - unmeasured) +
                             kilowatt_hours(std::max(context.watts, load.likely_power(level.at)), unmeasured);
    trusted_.explained += explained;
    for (auto& candidate : candidates_) candidate.explained += explained;

    if (hint == JumpHint::certain) return believe(Outcome::jumped, level, level);
    const bool is_step_back = !rules.may_fall && level.value < before.value;
    if (follows_trusted(context) && !(is_step_back && hint == JumpHint::expected)) {
        candidates_.clear();
        const double limit = load.max_gain(level.at - before.at, level.at) * rules.units_per_kwh;
        steps_ahead_ += std::max(level.value - before.value - limit, 0.0);
        extend(context, trusted_);
        stepped_back_for_ = is_step_back ? stepped_back_for_ + context.observed : 0s;
        if (level.value > before.value && level.at >= before_rise_kept_until_) before_rise_ = before.value;
        return {is_step_back ? Outcome::stepped_back : Outcome::used, before, {}, !is_step_back};
    }
    if (hint == JumpHint::expected) return believe(Outcome::jumped, level, level);

    const auto candidate = extend_candidate(context);
    const bool is_confirmed = candidate.readings >= readings_to_confirm || rules.confirm_time == 0s;
    const Level new_level{candidate.base, candidate.first.at};
    if (const auto outcome = explain_candidate(context, candidate, hint))
        return is_confirmed ? believe(*outcome, candidate.last, new_level) : Verdict{Outcome::unconfirmed, before};
    if (is_confirmed && candidate.lasted >= rules.confirm_time)
        return believe(Outcome::jumped, candidate.last, new_level);
    return {Outcome::implausible, before};
}

}  // namespace meterbridge::counters
