#pragma once

#include <array>
#include <deque>
#include <optional>

#include "bridge/core/events.h"
#include "bridge/payload/json.h"

namespace meterbridge::web {

/// A device's active power in watts over the last five minutes, in total and for each phase, for the chart on the
/// status page. It keeps about one sample every two seconds at most, so that hundreds of meters need little memory.
class PowerHistory {
public:
    static constexpr Duration span = 5min;

    explicit PowerHistory(const config::Device& device);

    /// Ignores a reading of a group without active power, and a reading that comes too soon after the last sample.
    void add(const Reading& reading, Instant now);
    /// One array for the age of the samples in seconds, and one for each power that the device has, oldest first:
    /// `{"span":300,"age":[4.0,2.0],"active_power":[1520.5,null]}`.
    payload::Json to_json(Instant now) const;

private:
    static constexpr std::array roles{model::Role::active_power, model::Role::active_power_l1,
                                      model::Role::active_power_l2, model::Role::active_power_l3};
    struct Source {
        size_t value_index = 0;  ///< in a reading
        double watts_per_unit = 1;
    };
    struct Sample {
        Instant time;
        std::array<float, roles.size()> watts;  ///< NaN for an unknown value

        /// Whether all values are unknown, which the chart shows as a gap.
        bool is_gap() const;
    };

    /// The group that is sampled: that of the first of `roles` that the device has. Empty if it has none of them.
    std::optional<size_t> group_;
    /// One for each role. Empty if `group_` has no such point.
    std::array<std::optional<Source>, roles.size()> sources_;
    std::deque<Sample> samples_;
};

}  // namespace meterbridge::web
