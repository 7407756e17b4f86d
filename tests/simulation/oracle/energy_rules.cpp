#include "tests/simulation/oracle/energy_rules.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace meterbridge::seeded {

namespace {

/// The bridge saves its last believed reading every 15 minutes, at the next poll.
constexpr Duration save_interval = 17min;

double hours(Duration time) { return to_seconds(time) / 3600; }

/// "Up to 0.01 kWh, or two of the counter's steps."
double rounding_error(const CounterRead& read) { return std::max(0.01, 2 * read.step) + 1e-6; }

}  // namespace

double EnergyRules::tolerance(size_t from, size_t to) const {
    if (meter_.plan.counter_type != CounterType::f32) return 1e-5;
    // A float has 24 bits, and each of the two readings is rounded to them and then to decimal digits.
    return 1e-5 + 0x1p-22 * std::max(std::abs(reads_[from].shown), std::abs(reads_[to].shown));
}

/// Whether the two readings differ by just the energy that was used between them.
bool EnergyRules::on_same_level(size_t from, size_t to) const {
    const auto& first = reads_[from];
    const auto& last = reads_[to];
    return first.level == last.level && first.glitch == 0 && last.glitch == 0;
}

/// The use that the two readings suggest. It is negative for a fall that cannot be a wrap.
double EnergyRules::apparent_rise(size_t from, size_t to) const {
    const auto rise = reads_[to].shown - reads_[from].shown;
    const auto end = meter_.plan.wraps_at();
    return end && rise < -rounding_error(reads_[to]) ? rise + *end : rise;
}

/// The time of the oldest reading that the bridge may hold for its last believed one when it judges `to`.
Instant EnergyRules::last_certain_save(size_t from, size_t to) const {
    auto time = reads_[from].at;
    if (!record_.bridge_down.any_in(time, reads_[to].at)) return time;
    time -= save_interval;
    // Nothing was saved while the disk or the broker was failing, and each restart begins the 15 minutes again.
    const auto earliest_trouble = [&] {
        auto earliest = Instant::max();
        for (const auto* trouble :
             {&record_.store_trouble, &record_.broker_trouble, &record_.broker_refusing, &record_.crashes}) {
            if (const auto period = trouble->first_in(time, time + save_interval))
                earliest = std::min(earliest, period->from);
        }
        return earliest;
    };
    for (auto trouble = earliest_trouble(); trouble < time + save_interval; trouble = earliest_trouble())
        time = trouble - save_interval - 1s;
    return time;
}

/// The longest time that the bridge may take to have passed since its last believed reading.
Duration EnergyRules::longest_apparent_time(size_t from, size_t to) const {
    const auto saved_at = last_certain_save(from, to);
    const auto now = reads_[to].at;
    // Across a restart the bridge goes by the wall clock, which may be ahead by any amount.
    if (record_.bridge_down.any_in(saved_at, now) && record_.clock_wrong.any_in(saved_at, now)) return 100 * 365 * 24h;
    return now - saved_at;
}

/// "The limit" in docs/energy.md, taken as high as it can be.
bool EnergyRules::is_within_limit(size_t from, size_t to) const {
    const auto& plan = meter_.plan;
    const auto time = hours(longest_apparent_time(from, to) + 1min + 5s);
    // A coarse counter that updates late can show more than the real load for a few minutes.
    const auto raised_kw = 4 * (1.5 * plan.peak_kw + reads_[from].step * 30);
    auto limit = 10 + std::max(50.0, raised_kw) * time;
    if (plan.model_max_kw) limit = std::max(*plan.model_max_kw, raised_kw) * time;
    if (plan.user_max_kw) limit = *plan.user_max_kw * time;
    return apparent_rise(from, to) <= limit + 2 * std::max(reads_[from].step, reads_[to].step);
}

/// The docs leave the margin open, so this allows twice the meter's peak load.
bool EnergyRules::power_may_explain(size_t from, size_t to) const {
    if (!meter_.plan.has_power || meter_.power_spikes.any_in(reads_[from].at - 3min, reads_[to].at)) return true;
    const auto time = longest_apparent_time(from, to);
    // Between two power readings, any likely load may have come on.
    const auto unmeasured = meter_.plan.live_period > meter_.plan.energy_period ? time : meter_.plan.live_period;
    // So it may before the first power reading of a run, or after the meter was away.
    const bool lacks_power =
        any_in({&record_.bridge_down, &record_.reloads, &meter_.read_trouble}, reads_[from].at - 1min, reads_[to].at);
    const auto most = 2 * meter_.plan.peak_kw * hours(time + 2min) +
                      std::max(50.0, 4 * meter_.plan.peak_kw) * hours(unmeasured + (lacks_power ? 1min : 0min));
    return apparent_rise(from, to) <= most + 2 * rounding_error(reads_[to]);
}

/// "A lasting rise within the limit looks like use", unless the meter has shown that it is no longer the same.
bool EnergyRules::may_pass_for_use(size_t from, size_t to) const {
    if (apparent_rise(from, to) < -rounding_error(reads_[to]) || !is_within_limit(from, to)) return false;
    return reads_[from].identity == reads_[to].identity || power_may_explain(from, to);
}

/// Whether `to` is one of the next readings after the bridge has reset the counter, written a ratio or got a new scale.
bool EnergyRules::is_excused(size_t from, size_t to) const {
    constexpr int next_readings = 3;
    auto first = to;
    for (int count = 0; first > 0 && count < next_readings; --first) {
        if (first <= from || !meter_.read_trouble.includes(reads_[first - 1].at)) ++count;
    }
    if (meter_.excuses.any_in(reads_[first].at, reads_[to].at)) return true;
    // A new scale is noticed again at every start, until the bridge has been able to save it.
    const bool restarted = record_.bridge_down.any_in(reads_[first].at, reads_[to].at);
    return restarted && meter_.excuses.any_in(reads_[from].at, reads_[to].at);
}

/// Whether the bridge has sent a reset or a ratio, and may have had no reading since to show that nothing came of it.
bool EnergyRules::is_suspect(size_t from, size_t to) const {
    const auto since = last_certain_save(from, to) - 3s;
    return meter_.excuses.any_in(record_.store_trouble.any_in(since, reads_[to].at) ? since : reads_[from].at - 3s,
                                 reads_[to].at);
}

/// "If a new meter's first reading passes for use, its serial number casts doubt on the next rise instead." That rise
/// is doubted only if the power readings do not explain it, which takes a gap in them.
bool EnergyRules::identity_came_late(size_t from, size_t to) const {
    if (!meter_.new_identity_reads.any_in(reads_[from].at, reads_[to].at) ||
        !any_in({&record_.bridge_down, &meter_.read_trouble}, reads_[from].at, reads_[to].at))
        return false;
    auto first = from;
    while (first > 0 && reads_[first - 1].level == reads_[from].level) --first;
    return first > 0 && may_pass_for_use(first - 1, first);
}

bool EnergyRules::may_regain(size_t from, size_t to) const {
    return reads_[from].glitch > 0 ||
           any_in({&record_.clock_steps, &record_.broker_trouble}, reads_[from].at - 6s, reads_[to].at + 2s);
}

bool EnergyRules::downtime_is_unknown(size_t from, size_t to) const {
    const auto saved_at = last_certain_save(from, to);
    return record_.reboots.any_in(saved_at, reads_[to].at) && record_.clock_wrong.any_in(saved_at, reads_[to].at);
}

/// "A wrap looks like a reset" if the counter stops at exactly 0, or has gained much since its last reading.
bool EnergyRules::wrap_looks_like_reset(size_t from, size_t to) const {
    if (reads_[to].shown >= reads_[from].shown) return false;
    return apparent_rise(from, to) > (reads_[to].shown == 0 ? rounding_error(reads_[to]) : 10);
}

/// Whether the bridge may have believed a glitch between the two reads, and the broker never got that value.
bool EnergyRules::may_have_believed_glitch(size_t from, size_t to) const {
    for (auto read = from + 1; read < to; ++read) {
        const bool was_doubted = reads_[read].delivered && !reads_[read].raw;
        if (reads_[read].glitch > 0 && !was_doubted && may_believe_glitch(from, read)) return true;
    }
    return false;
}

/// "If a meter returns from an outage with nearly the wrong reading that it gave before, that looks like a jump."
bool EnergyRules::seems_to_continue_glitch(size_t from, size_t to) const {
    return meter_.read_trouble.any_in(reads_[from].at, reads_[to].at) &&
           std::ranges::any_of(std::span(reads_).subspan(from, to - from), [&](const CounterRead& read) {
               return read.glitch > 0 && std::abs(reads_[to].shown - read.shown) < 3;
           });
}

/// "The same goes for a counter that has fallen and stood still, and then reaches its old reading again."
bool EnergyRules::seems_to_return(size_t from, size_t to) const {
    if (!any_in({&record_.bridge_down, &meter_.read_trouble}, reads_[from].at, reads_[to].at)) return false;
    // After a crash, the store may not know yet that the counter has moved.
    const auto since = reads_[from].at - 2min;
    for (auto read = from; read > 0; --read) {
        const auto& earlier = reads_[read - 1];
        if (earlier.level != reads_[from].level && earlier.raw)
            return earlier.shown > reads_[read].shown && earlier.shown <= reads_[to].shown;
        if (earlier.at < since && earlier.raw && earlier.shown != reads_[read].shown && reads_[read].glitch == 0) break;
    }
    return false;
}

size_t EnergyRules::last_saved_read(size_t from, size_t to) const {
    const auto saved_at = last_certain_save(from, to);
    auto saved = from;
    while (saved > 0 && reads_[saved].at > saved_at) --saved;
    return saved;
}

/// Whether the bridge may have restarted without knowing of a jump before `from`, as both disk and broker were failing.
bool EnergyRules::may_have_forgotten_jump(size_t from, size_t to) const {
    if (!record_.bridge_down.any_in(reads_[from].at, reads_[to].at)) return false;
    const auto& saved = reads_[last_saved_read(from, to)];
    return saved.level != reads_[from].level && record_.store_trouble.any_in(saved.at, reads_[from].at) &&
           any_in({&record_.broker_trouble, &record_.broker_refusing}, saved.at, reads_[to].at);
}

/// "Until it has asked the broker, the continuous value is null, and the meter's own reading is not checked."
bool EnergyRules::may_lack_last_reading(size_t from, size_t to) const {
    const auto now = reads_[to].at;
    return any_in({&record_.broker_trouble, &record_.broker_refusing, &record_.retained_lost}, reads_[from].at, now) &&
           any_in({&record_.store_lost, &record_.store_closed}, reads_[from].at - 1h, now);
}

/// The first read from which the bridge is certain to have followed the level of `to` without a break.
size_t EnergyRules::start_of_level(size_t from, size_t to) const {
    const bool may_have_restarted = record_.bridge_down.any_in(reads_[from].at - 2h, reads_[to].at);
    auto start = to;
    for (auto read = to - 1; read > from && on_same_level(read, to); --read) {
        const auto at = reads_[read].at;
        const bool wrapped = reads_[read].shown > reads_[to].shown + rounding_error(reads_[to]);
        // Whatever the bridge has made of its readings gives way to its earlier state, once it gets that.
        const bool is_provisional = record_.store_closed.any_in(at, reads_[to].at) ||
                                    (record_.broker_trouble.any_in(at, reads_[to].at) && may_have_restarted);
        // One or two readings do not show a level, so what is used while the meter is then away is lost.
        const bool is_cut_short = meter_.read_trouble.any_in(at, at + 3 * meter_.plan.energy_period);
        if (wrapped || is_provisional ||
            any_in({&record_.bridge_down, &record_.reloads, &meter_.excuses}, at, reads_[to].at))
            break;
        if (!is_cut_short && reads_[read].identity == reads_[to].identity) start = read;
    }
    return start;
}

/// "If the first readings after a crash are a jump or too low, and the broker is away or lacks the last value as well,
/// the continuous value can fall back to the saved one."
double EnergyRules::possible_fallback(size_t from, size_t to) const {
    const auto begin = reads_[from].at;
    const auto end = reads_[to].at;
    const bool last_value_is_unsaved =
        record_.bridge_down.any_in(begin, end) &&
        any_in({&record_.crashes, &record_.store_trouble, &record_.store_lost}, begin - 1min, end);
    const auto saved_at = last_certain_save(from, to);
    // A crash can also come between the null totals and the copy that follows them.
    const auto first_null = meter_.null_totals.first_in(begin, end);
    const bool broker_lacks_it = any_in({&record_.broker_trouble, &record_.broker_refusing}, saved_at, end) ||
                                 (first_null && record_.crashes.any_in(first_null->from, first_null->from + 10ms));
    if (!last_value_is_unsaved || !broker_lacks_it) return 0;
    const auto saved = last_saved_read(from, to);
    auto fallback = reads_[from].counted - reads_[saved].counted;
    for (auto read = saved; read < from; ++read) {
        if (reads_[read].continuous) fallback = std::max(fallback, *reads_[from].continuous - *reads_[read].continuous);
    }
    return fallback;
}

AllowedGain EnergyRules::allowed_gain(size_t from, size_t to) const {
    const auto use = reads_[to].counted - reads_[from].counted;
    const auto use_at_new_level = reads_[to].counted - reads_[start_of_level(from, to)].counted;
    bool jumped = !on_same_level(from, to) || may_have_believed_glitch(from, to) || may_have_forgotten_jump(from, to);
    for (auto read = from + 1; read < to; ++read) jumped = jumped || reads_[read].level != reads_[from].level;

    const auto fallback = possible_fallback(from, to);
    const auto least = use_at_new_level - fallback;
    if (!jumped && is_excused(from, to)) return {-fallback, use, "a jump was expected"};
    if (!jumped && is_suspect(from, to)) return {least, use, "a jump was suspected"};
    if (!jumped && identity_came_late(from, to)) return {least, use, "a new serial number or ratio was read late"};
    if (!jumped && downtime_is_unknown(from, to)) return {least, use, "a wrong clock hid the downtime"};
    if (!jumped && seems_to_continue_glitch(from, to)) return {least, use, "a glitch that seems to go on"};
    if (!jumped && seems_to_return(from, to)) return {least, use, "a counter that seems to return from a fall"};
    if (!jumped && wrap_looks_like_reset(from, to)) return {least, use, "a wrap that looks like a reset"};
    if (!jumped && reads_[to].stepped_back && fallback > 0)
        return {use - reads_[to].step, use, "a step back after a crash"};
    if (!jumped) return {use, use};

    AllowedGain gain{least, use, "a jump"};
    if (gain.least < use_at_new_level) gain.rule = "a jump with no fresh copy of the last value";
    const auto allow_as_use = [&](size_t first, size_t last) {
        if (on_same_level(first, last) || !may_pass_for_use(first, last)) return;
        gain.least = std::min(gain.least, apparent_rise(first, last));
        gain.most += std::max(apparent_rise(first, last), 0.0);
        gain.rule = "a jump that looks like use";
    };
    allow_as_use(from, to);
    // The first reading at the new level may have been a step too low.
    const auto between = std::span(reads_).subspan(from + 1, to - from - 1);
    if (std::ranges::any_of(between, &CounterRead::stepped_back)) gain.most += reads_[to].step;
    // The bridge may have believed reads in between whose values never reached the broker.
    for (auto read = from + 1; read <= to && to > from + 1; ++read) allow_as_use(read - 1, read);
    return gain;
}

bool EnergyRules::may_believe_glitch(size_t from, size_t to) const {
    const auto& read = reads_[to];
    const auto end = meter_.plan.wraps_at();
    if (read.shown < 0 || (end && read.shown > *end)) return false;
    if (reads_[from].glitch > 0 && reads_[from].at >= reads_[to - static_cast<size_t>(read.glitch) + 1].at) return true;
    if (is_excused(from, to) || (!read.continuous && may_lack_last_reading(from, to))) return true;
    // After a crash the bridge may have only an older reading to compare with, and a counter may return to one.
    const bool restarted = record_.bridge_down.any_in(reads_[from].at, read.at);
    if ((restarted || read.glitch >= 3) && reads_[from].continuous && is_recent_reading(from, to, 0)) return true;
    // A true reading may have shown the same, as when a counter has just been reset.
    const auto shows_the_same = [&](const CounterRead& other) {
        return other.glitch == 0 && std::abs(other.shown - read.shown) <= rounding_error(read);
    };
    if (std::ranges::any_of(std::span(reads_).subspan(from, to - from), shows_the_same)) return true;
    // "If the next two readings agree, the rise counts as use."
    return may_pass_for_use(from, to) && (read.glitch >= 3 || power_may_explain(from, to));
}

bool EnergyRules::must_believe(size_t from, size_t to) const {
    const auto& plan = meter_.plan;
    const auto now = reads_[to].at;
    const bool is_plain_use = allowed_gain(from, to).rule.empty();
    const auto time_needed = 4 * plan.energy_period + (is_plain_use ? 0s : plan.settle);
    if (reads_[to].stepped_back) {
        // A rounding error is never a reason for null.
        const bool has_fallen = reads_[to].shown < reads_[from].shown;
        return is_plain_use && has_fallen && to == from + 1 && apparent_rise(from, to) < 0 &&
               !any_in({&record_.bridge_down, &meter_.read_trouble, &meter_.excuses, &record_.store_trouble},
                       reads_[from].at - 2min, now + 2s);
    }
    const auto start = reads_[start_of_level(from, to)].at;
    if (now - start < time_needed) return false;
    if (record_.store_trouble.any_in(now - time_needed, now + 2s)) return false;
    // If several reads of the ratio were lost, the bridge tries it again only after a minute or two.
    if (meter_.read_trouble.any_in(now - time_needed - (plan.has_ratio ? 3min : 0min), now + 2s)) return false;
    return !record_.broker_trouble.any_in(now - time_needed, now) || !may_lack_last_reading(from, to);
}

/// The lowest reading that the bridge has believed in the hour up to `from`, with no jump in between.
double EnergyRules::lowest_recent_reading(size_t from, size_t to, double waiting) const {
    const auto& last = reads_[from];
    const auto offset_of = [](const CounterRead& read) { return *read.continuous - read.shown; };
    const auto since = std::min(last_certain_save(from, to), last.at - 1h);
    auto lowest = last.shown;
    for (auto index = from; index > 0; --index) {
        const auto& earlier = reads_[index - 1];
        if (!earlier.continuous) continue;
        if (std::abs(offset_of(earlier) - offset_of(last)) <= waiting + rounding_error(last))
            lowest = std::min(lowest, earlier.shown);
        if (earlier.at < since) break;
    }
    return lowest;
}

bool EnergyRules::is_recent_reading(size_t from, size_t to, double waiting) const {
    const auto shown = reads_[to].shown;
    return shown <= reads_[from].shown &&
           shown >= lowest_recent_reading(from, to, waiting) - rounding_error(reads_[to]);
}

double EnergyRules::may_wait_for(size_t from, size_t to, double waiting) const {
    // The counter may have fallen and caught up unseen, between the two reads.
    auto fall = 0.0;
    auto highest = reads_[from].shown;
    for (auto index = from + 1; index <= to; ++index) {
        highest = std::max(highest, reads_[index].shown);
        fall = std::max(fall, highest - reads_[index].shown);
    }
    if (may_have_believed_glitch(from, to)) return fall;
    const auto rounding = std::max(rounding_error(reads_[from]), rounding_error(reads_[to]));
    const auto lowest = lowest_recent_reading(from, to, waiting);
    if (reads_[to].shown < lowest - rounding) return to > from + 1 ? std::min(fall, rounding) : 0;
    return std::min(fall, reads_[from].shown - lowest + rounding + reads_[to].counted - reads_[from].counted);
}

}  // namespace meterbridge::seeded
