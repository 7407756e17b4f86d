#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "bridge/sim/measure.h"

namespace meterbridge {

/// What simulating a profile takes, worked out once for all the meters that share it.
struct Blueprint {
    explicit Blueprint(ProfilePtr simulated);

    /// Whether the mapping lets these addresses be read in one request, its length aside.
    bool may_read(const Extent& extent) const;
    bool may_write(const Extent& extent) const;
    /// The readable points that have a bit in `extent`.
    std::vector<size_t> points_in(const Extent& extent) const;

    ProfilePtr profile;
    std::vector<std::optional<Measure>> measures;  ///< for each point
    std::vector<Value> initial;                    ///< for each point that has no measure
    std::vector<size_t> writable;
    std::vector<size_t> relays;
    std::optional<size_t> clock;
    std::optional<size_t> address;
    size_t phases = 1;

private:
    std::vector<size_t> by_address_;
    int longest_ = 0;
    std::vector<Extent> readable_;
    std::vector<Extent> whole_;
    std::vector<Extent> written_;
};

using BlueprintPtr = std::shared_ptr<const Blueprint>;

/// Something that the point could hold, for want of a better idea.
Value plausible_value(const Point& point);

}  // namespace meterbridge
