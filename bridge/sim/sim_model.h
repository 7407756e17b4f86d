#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "bridge/sim/measure.h"

namespace meterbridge::sim {

/// What simulating a profile takes, worked out once for all the meters that share it.
struct SimModel {
    explicit SimModel(model::RegisterMapPtr simulated);

    /// Whether the mapping lets these addresses be read in one request, its length aside.
    bool may_read(const modbus::RegisterRange& range) const;
    bool may_write(const modbus::RegisterRange& range) const;
    /// The readable points that have a bit in `range`.
    std::vector<size_t> points_in(const modbus::RegisterRange& range) const;

    model::RegisterMapPtr register_map;
    std::vector<std::optional<Measure>> measures;  ///< for each point
    std::vector<model::Value> initial;             ///< for each point that has no measure
    std::vector<size_t> writable;
    std::vector<size_t> relays;
    std::optional<size_t> clock;
    std::optional<size_t> address;
    size_t phases = 1;

private:
    std::vector<size_t> by_address_;
    int longest_ = 0;
    std::vector<modbus::RegisterRange> readable_;
    std::vector<modbus::RegisterRange> whole_;
    std::vector<modbus::RegisterRange> written_;
};

using SimModelPtr = std::shared_ptr<const SimModel>;

/// Something that the point could hold, for want of a better idea.
model::Value plausible_value(const model::Point& point);

}  // namespace meterbridge::sim
