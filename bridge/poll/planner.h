#pragma once

#include <span>
#include <vector>

#include "bridge/config/resolved_config.h"

namespace meterbridge::poll {

/// What a read costs on one bus.
struct WireCost {
    Duration character{};
    Duration overhead{};  ///< of each exchange, beyond its bytes: the silence and the meter's delay

    Duration of(const modbus::RegisterRange& read) const;
    Duration of(std::span<const modbus::RegisterRange> reads) const;
};

WireCost wire_cost(const config::Bus& bus, const config::BusDevice& device);

/// The cheapest requests, in wire time, that cover `wanted`, split none of it and touch nothing else outside
/// `readable`. What is wanted but not in `readable` may be refused, so it never shares a request with what is.
std::vector<modbus::RegisterRange> plan_reads(std::vector<modbus::RegisterRange> wanted,
                                              std::span<const modbus::RegisterRange> readable,
                                              const model::Limits& limits, const WireCost& cost);

/// The requests for `points` and all that they depend on.
std::vector<modbus::RegisterRange> plan_points(const model::RegisterMap& register_map,
                                               const std::vector<size_t>& points, const WireCost& cost);

/// One poll of a group.
struct GroupPlan {
    /// In order. Those that hold `depends` come last, so that they vouch for the values read before them.
    std::vector<modbus::RegisterRange> reads;
    std::vector<size_t> depends;               ///< the points behind the group's scales and word orders
    std::vector<modbus::RegisterRange> atoms;  ///< the pieces that no request may split
};

GroupPlan plan_group(const model::RegisterMap& register_map, size_t group, const WireCost& cost);

/// Up to three short reads, cheapest first, whose replies cannot be taken for each other.
std::vector<modbus::RegisterRange> plan_probes(const model::RegisterMap& register_map);

}  // namespace meterbridge::poll
