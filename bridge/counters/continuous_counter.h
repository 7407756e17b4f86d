#pragma once

#include "bridge/core/device_state.h"
#include "bridge/counters/counter_guard.h"
#include "bridge/counters/daily_energy.h"

namespace meterbridge::counters {

/// One energy counter: its guard, and the continuous value that goes on across the jumps of the meter's own reading.
class ContinuousCounter {
public:
    /// Starts at a counter's first reading, with no offset.
    ContinuousCounter(const Level& first, CounterSource source, const WallClock& wall_clock);
    /// Goes on from before a restart or a reload.
    ContinuousCounter(Baseline stored, const WallClock& wall_clock);

    /// `day` is empty if the wall clock cannot be trusted.
    Verdict add(const Level& level, const CounterSource& source, JumpHint hint, const CounterRules& rules,
                LoadEstimate& load, const std::optional<DayStart>& day);
    /// A poll has given no value.
    void miss();
    /// Keeps the next unexplained rise from counting as use.
    void suspect_jump() { state_.may_have_jumped = true; }
    /// Returns whether the offset has changed.
    bool wall_clock_stepped(Duration step, const LoadEstimate& load);

    /// Makes sure that the continuous value does not fall below one that has already been published. Returns
    /// whether the offset has changed.
    bool raise_to(double published);
    /// Changes the offset so that the continuous value goes on from `published`.
    void continue_from(double published);

    const CounterGuard& guard() const { return guard_; }
    const CounterSource& source() const { return state_.source; }
    bool may_return() const { return state_.fell_from.has_value(); }
    bool has_jumped() const { return has_jumped_; }
    bool may_have_jumped() const { return state_.may_have_jumped; }
    double offset() const { return state_.offset; }
    /// The continuous value at the last believed reading.
    double last_value() const { return state_.continuous; }
    const std::optional<Midnight>& midnight() const { return state_.midnight; }
    /// Whether the last poll's reading is the last believed one. It is not while the counter has stepped back.
    bool follows_meter() const { return follows_meter_; }
    /// These two are empty unless the last poll gave a reading that is believed.
    std::optional<double> value() const { return is_current_ ? std::optional(state_.continuous) : std::nullopt; }
    std::optional<double> today(const DayStart& day) const;
    Baseline baseline() const;

private:
    /// A rise that was taken for a jump because the bridge seemed to have been down too briefly to explain it.
    struct UnbookedRise {
        Timestamp from;
        Instant to;
        double gain = 0;
        double kilowatt_hours = 0;  ///< the same, as the counter may have another unit
    };

    Instant time_of(const Timestamp& stored) const;

    const WallClock* wall_clock_;
    Baseline state_;  ///< `reading` and `time` are those that it started with; the guard has the current ones
    CounterGuard guard_;
    bool is_restored_;  ///< no reading has been believed since it was restored
    bool is_current_;
    bool follows_meter_ = false;
    bool has_jumped_ = false;    ///< since it was restored
    bool saw_midnight_ = false;  ///< `state_.midnight` was found since it was restored
    std::optional<UnbookedRise> unbooked_;
};

}  // namespace meterbridge::counters
