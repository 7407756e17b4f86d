#pragma once

#include <map>
#include <optional>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::poll {

/// Keeps glitches out of a device's energy counters. If a counter reads 5000, 0, 5000, Home Assistant records 5000 kWh
/// of consumption, for good. So a value that drops or jumps is published as null until the new level has lasted.
class CounterGuard {
public:
    CounterGuard(config::BusDevicePtr device, const Baselines& stored, Instant now, WallTime wall);

    /// Replaces each implausible counter value in `reading` with null. Returns a `counter_reset` event for each new
    /// level that it accepts.
    std::vector<Event> filter(Reading& reading, Instant now);

    /// The bridge itself has reset or preset the counters, or changed a ratio, so a new level is accepted at once.
    void expect_jump(Instant now);

    /// The baselines, if it is time to store them. That is seldom, to spare flash memory.
    std::optional<Baselines> take_baselines_if_due(Instant now, WallTime wall);
    /// The baselines, if they have changed at all since they were last taken.
    std::optional<Baselines> take_baselines_if_changed(Instant now, WallTime wall);
    void save_soon(Instant now) { save_at_ = now; }

private:
    /// A counter's value at one time.
    struct Level {
        double value = 0;
        Instant at;
    };
    struct CounterState {
        Level trusted;
        /// The latest of a series of readings that agree with each other but not with `trusted`.
        std::optional<Level> candidate;
        Instant candidate_since;
        /// Jumps are accepted up to and including the first reading after this time.
        std::optional<Instant> jump_expected_until;
    };

    /// Whether real consumption could take the counter from one level to the other.
    bool is_plausible_change(const model::Point& point, const Level& from, const Level& to) const;
    /// Whether `level` may be published. Adds to `events` if it is accepted as a new level.
    bool accept_reading(const model::Point& point, CounterState& counter, const Level& level, WallTime time,
                        std::vector<Event>& events);

    config::BusDevicePtr device_;
    std::map<size_t, CounterState> counters_;  ///< by point
    double max_power_;                         ///< in W
    std::optional<Instant> save_at_;           ///< empty while nothing has changed
};

}  // namespace meterbridge::poll
