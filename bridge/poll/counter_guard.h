#pragma once

#include <map>
#include <optional>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::poll {

/// Keeps a device's glitches out of its counters, where one would be booked as energy for ever.
class CounterGuard {
public:
    CounterGuard(config::BusDevicePtr device, const Baselines& stored, Instant now, WallTime wall);

    /// Makes unknown each counter of `reading` that has fallen or leapt, until its new level has lasted.
    /// Returns an event for each new level accepted.
    std::vector<Event> filter(Reading& reading, Instant now);

    /// The bridge itself has reset or preset the counters, or changed a ratio: a new level is accepted at once.
    void expect_jump(Instant now);

    /// The baselines, if they have changed enough to be worth a disk write, or with `final` at all.
    std::optional<Baselines> take_unsaved(Instant now, WallTime wall, bool final = false);

private:
    struct Level {
        double value = 0;
        Instant at;
    };
    struct CounterState {
        Level trusted;
        std::optional<Level> candidate;
        Instant candidate_since;
        std::optional<Instant> jump_expected_until;  ///< the first reading after this is the last one excused
    };

    bool follows(const model::Point& point, const Level& from, const Level& to) const;
    /// Whether `level` may be published. Adds to `events` if it starts anew.
    bool accept_reading(const model::Point& point, CounterState& watch, const Level& level, WallTime time,
                        std::vector<Event>& events);

    config::BusDevicePtr device_;
    std::map<size_t, CounterState> watches_;
    double max_power_;
    Instant save_at_ = Instant::max();
};

}  // namespace meterbridge::poll
