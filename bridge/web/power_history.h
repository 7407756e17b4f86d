#pragma once

#include <array>
#include <deque>

#include "bridge/core/events.h"

namespace meterbridge::web {

/// A meter's active power in the last minutes, small enough to keep for hundreds of meters.
class PowerHistory {
public:
    static constexpr Duration span = 5min;

    explicit PowerHistory(const config::Device& device);

    /// Ignores other groups, and readings that come too close to the last one kept.
    void add(const Reading& reading, Instant now);
    std::string to_json(Instant now) const;

private:
    static constexpr std::array roles{model::Role::active_power, model::Role::active_power_l1,
                                      model::Role::active_power_l2, model::Role::active_power_l3};
    struct Sample {
        Instant time;
        std::array<float, roles.size()> watts;  ///< NaN if not known
    };

    std::optional<size_t> group_;
    std::array<std::optional<size_t>, roles.size()> places_;  ///< in that group's readings
    std::deque<Sample> samples_;
};

}  // namespace meterbridge::web
