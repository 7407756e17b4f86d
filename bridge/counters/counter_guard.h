#pragma once

#include <optional>
#include <vector>

#include "bridge/counters/load_estimate.h"

namespace meterbridge::counters {

/// A counter's value at one time.
struct Level {
    double value = 0;
    Instant at;
};

/// What the guard must know of its counter. Values are in the counter's unit.
struct CounterRules {
    bool may_fall = false;
    bool follows_active_power = true;  ///< false for reactive and apparent energy
    double units_per_kwh = 1;
    double step = 0;  ///< the smallest change that the meter can show
    std::optional<double> wraps_at;
    Duration poll_period{};
    Duration confirm_time{};  ///< how long a new level must last
};

/// What is known of a reading apart from its value.
enum class JumpHint {
    none,
    possible,  ///< the meter's ratio or serial number has changed, so an unexplained rise is not use
    expected,  ///< the bridge has reset the counter, so a jump need not last to be believed
    certain,   ///< the reading is from another model, address or scale, and cannot be compared with the last
};

enum class Outcome {
    // The reading is believed.
    used,       ///< the change is real use
    wrapped,    ///< the same, but the counter has passed its end
    jumped,     ///< the change is not use
    retracted,  ///< the counter has undone a rise that was believed
    // It is not.
    stepped_back,  ///< by a rounding error
    unconfirmed,   ///< it may be use, which the next readings will show
    implausible,   ///< it cannot be use
    out_of_range,
};

inline bool is_believed(Outcome outcome) { return outcome <= Outcome::retracted; }

struct Verdict {
    Outcome outcome = Outcome::used;
    Level before;     ///< the last believed reading before this one
    Level new_level;  ///< after a jump, the first reading at the new level: what the counter has gained since is use
    bool follows_last = false;  ///< the reading was believed at once, as it follows from the one before
};

/// Decides which readings of one energy counter to believe. If a counter reads 5000, 0, 5000, Home Assistant would
/// record 5000 kWh of consumption, for good. The table in the .cpp file has the rules, and docs/energy.md the reasons.
class CounterGuard {
public:
    /// `trusted` is the first reading, or the last believed one from before a restart.
    explicit CounterGuard(Level trusted) : trusted_{trusted, trusted}, sample_(trusted) {}

    static bool is_in_range(double value, const CounterRules& rules);

    /// Also tells `load` how fast the counter is rising.
    Verdict judge(Level level, JumpHint hint, const CounterRules& rules, LoadEstimate& load);
    /// A poll has given no value.
    void miss() { missed_ = true; }

    const Level& trusted() const { return trusted_.last; }
    /// For a level from before a restart, when a step of the wall clock changes what is known of its age.
    void set_trusted_time(Instant at) { trusted_.last.at = at; }
    /// Whether the counter has stayed a rounding error below the trusted level for `confirm_time`.
    bool has_settled_lower(const CounterRules& rules) const { return stepped_back_for_ >= rules.confirm_time; }

private:
    /// Readings that follow from each other.
    struct Series {
        Level first;
        Level last;
        double explained = 0;  ///< the energy that the load can have used since `last`
        double uncounted = 0;  ///< the same from before `last`, while the counter stood still
        double base = 0;       ///< of a candidate: the value from which its gain is use
        int readings = 1;
        Duration lasted{};  ///< in which the meter was seen to stay at this level
    };
    /// The facts that apply to one reading.
    struct Context {
        const CounterRules& rules;
        const LoadEstimate& load;
        Level level;
        Duration observed{};     ///< the time since the previous reading, unless the meter was away in between
        double watts = 0;        ///< a generous estimate of the load
        double spare_steps = 0;  ///< what the counter may gain beyond that, because it counts in steps
    };

    void measure_rate(const Level& level, const CounterRules& rules, LoadEstimate& load);
    double generous_load(const CounterRules& rules, const LoadEstimate& load, Instant at) const;
    static bool is_within_limit(const Context& context, const Level& from, const Level& to);
    static bool follows(const Context& context, const Series& series);
    static void extend(const Context& context, Series& series);
    bool follows_trusted(const Context& context) const;
    Series& extend_candidate(const Context& context);
    std::optional<Outcome> explain_candidate(const Context& context, const Series& candidate, JumpHint hint) const;
    Verdict believe(Outcome outcome, const Level& level, const Level& new_level);

    Series trusted_;
    std::vector<Series> candidates_;  ///< levels that do not follow from the trusted one; the latest is last
    std::optional<Instant> last_reading_at_;
    bool missed_ = false;
    Duration stepped_back_for_{};
    /// What the counter's steps have gained beyond the limit. Until time has made up for it, there are fewer to spare.
    double steps_ahead_ = 0;

    /// The level before the last believed rise. If the counter returns to there, that rise was a glitch after all.
    std::optional<double> before_rise_;
    Instant before_rise_kept_until_;

    // How fast the counter rises, from readings at least a minute apart.
    Level sample_;
    double last_rate_ = 0;
    double counted_load_ = 0;
};

}  // namespace meterbridge::counters
