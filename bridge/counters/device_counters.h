#pragma once

#include <map>
#include <set>

#include "bridge/counters/continuous_counter.h"
#include "bridge/counters/counter_log.h"
#include "bridge/counters/counters.h"

namespace meterbridge::counters {

/// The energy counters of one meter.
class DeviceCounters final : public Counters {
public:
    DeviceCounters(config::BusDevicePtr device, const WallClock& wall_clock);

    void restore(const StoredCounters& stored, bool replace) override;
    CounterChanges raise_to(const PublishedTotals& published) override;
    void continue_from(const PublishedTotals& published) override;

    bool has_counters_in(size_t group) const override { return counter_groups_.contains(group); }
    bool has_totals_in(size_t group) const override {
        return device_->register_map->totals.source_groups.contains(group);
    }

    /// Replaces each counter value that is not believed with null.
    CounterChanges filter(Reading& reading) override;
    void expect_jump(Instant at) override;
    CounterChanges wall_clock_stepped(Duration step) override;

    Reading totals(WallTime time, Instant at, const MayPublish& may_publish) const override;
    StoredCounters stored_state() const override;
    void mark_saved() override;

private:
    struct CounterState {
        std::optional<ContinuousCounter> counter;  ///< empty until it has been read or restored
        std::optional<double> start_at;            ///< the continuous value to go on from at the first reading
        /// A jump is expected up to and including the first poll after this time.
        std::optional<Instant> jump_expected_until;
        double step = 0;  ///< see CounterRules
        double saved_value = 0;
        bool saved_as_suspect = false;
        bool unit_has_changed = false;  ///< the value that the broker retains may still be in the old unit
        CounterLog log;
        /// When the last value was taken; empty if it was null. An overheard value can be in several readings.
        std::optional<Instant> value_time;
        bool was_published = false;  ///< that value

        /// Whether something has happened that can make the counter jump.
        bool is_suspect() const { return jump_expected_until || (counter && counter->may_have_jumped()); }
    };

    Baseline with_change_of_source(const std::string& name, Baseline baseline) const;
    void note_power(const Reading& reading);
    void note_meter_changes(const Reading& reading, CounterChanges& changes);
    void forget_ratios();
    void suspect_jumps();
    /// Returns whether the meter's own reading may be published.
    bool judge(size_t index, const Level& level, const Reading& reading, const std::optional<DayStart>& day,
               CounterChanges& changes);
    JumpHint take_hint(CounterState& state, const model::Point& point, const CounterSource& source, Instant at) const;
    std::optional<DayStart> day_of(WallTime time, Instant at) const;

    config::BusDevicePtr device_;
    std::string meter_id_;
    const WallClock& wall_clock_;
    std::map<size_t, CounterState> counters_;  ///< by point
    std::set<size_t> counter_groups_;
    LoadEstimate load_;
    std::optional<Instant> overheard_power_time_;
    /// The meter's hashes, and the baselines of counters that the device had under another model.
    StoredCounters other_state_;
    bool had_time_service_ = false;  ///< before the restart
};

}  // namespace meterbridge::counters
