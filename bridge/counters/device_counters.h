#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/counters/continuous_counter.h"
#include "bridge/counters/counter_log.h"

namespace meterbridge::counters {

/// How soon a device's counters should be stored, from least to most urgent. They are stored seldom, to spare flash
/// memory.
enum class SaveNeed {
    none,
    routine,  ///< a counter has moved
    soon,     ///< a counter has stopped giving believable readings, or has gained a lot
    now,
};

/// What a reading or a step of the clock has changed.
struct CounterChanges {
    SaveNeed save = SaveNeed::none;
    std::set<std::string> new_offsets;  ///< the counters whose offset has changed
    std::vector<Event> events;
};

/// All energy counters of one meter. It does no I/O.
class DeviceCounters {
public:
    DeviceCounters(config::BusDevicePtr device, const WallClock& wall_clock);

    /// Takes on each counter in `stored` that has got further than its own. With `replace`, takes on all of them.
    void restore(const StoredCounters& stored, bool replace);
    /// See ContinuousCounter. `published` holds continuous values, by the name of their point in `totals`.
    CounterChanges raise_to(const std::map<std::string, double>& published);
    void continue_from(const std::map<std::string, double>& published);

    const config::BusDevicePtr& device() const { return device_; }
    bool has_counters_in(size_t group) const { return counter_groups_.contains(group); }
    bool has_continuous_value(const std::string& point) const;

    /// Takes any of the device's readings, and replaces each counter value that is not believed with null.
    CounterChanges filter(Reading& reading);
    /// The bridge has reset or preset the counters, or written a ratio.
    void expect_jump(Instant at);
    CounterChanges wall_clock_stepped(Duration step);

    /// The reading of the group `totals`. A counter's values are null unless `may_publish` its name.
    Reading totals(WallTime time, Instant at, const std::function<bool(const std::string&)>& may_publish) const;
    StoredCounters stored_state() const;
    /// The store has been given `stored_state`.
    void mark_saved();
    /// `stored` without the counters that have no continuous value.
    StoredCounters only_offsets(StoredCounters stored) const;

private:
    struct CounterState {
        std::optional<ContinuousCounter> counter;  ///< empty until it has been read or restored
        std::optional<double> start_at;            ///< the continuous value to go on from at the first reading
        /// A jump is expected up to and including the first poll after this time.
        std::optional<Instant> jump_expected_until;
        double saved_value = 0;
        bool saved_as_suspect = false;
        bool unit_has_changed = false;  ///< the value that the broker retains may still be in the old unit
        CounterLog log;

        /// Whether something has happened that can make the counter jump.
        bool is_suspect() const { return jump_expected_until || (counter && counter->may_have_jumped()); }
    };

    void note_power(const Reading& reading);
    void note_meter_changes(const Reading& reading, CounterChanges& changes);
    void forget_ratios();
    void suspect_jumps();
    /// Returns whether the meter's own reading may be published.
    bool judge(size_t index, double value, const Reading& reading, const std::optional<DayStart>& day,
               CounterChanges& changes);
    JumpHint take_hint(CounterState& state, const model::Point& point, const CounterSource& source, Instant at) const;
    std::optional<DayStart> day_of(WallTime time, Instant at) const;

    config::BusDevicePtr device_;
    std::string meter_id_;
    const WallClock& wall_clock_;
    std::map<size_t, CounterState> counters_;  ///< by point
    std::set<size_t> counter_groups_;
    LoadEstimate load_;
    /// The meter's hashes, and the baselines of counters that the device had under another model.
    StoredCounters other_state_;
    bool had_time_service_ = false;  ///< before the restart
};

}  // namespace meterbridge::counters
