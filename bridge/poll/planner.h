#pragma once

#include <span>
#include <vector>

#include "bridge/mapping/site.h"

namespace meterbridge {

/// What a read costs on one bus.
struct WireCost {
    Duration character{};
    Duration overhead{};  ///< of each exchange, beyond its bytes: the silence and the meter's delay

    Duration of(const RegisterRange& read) const;
    Duration of(std::span<const RegisterRange> reads) const;
};

WireCost wire_cost(const Bus& bus, const Device& device);

/// The cheapest requests, in wire time, that cover `wanted`, split none of it and touch nothing else outside
/// `readable`. What is wanted but not in `readable` may be refused, so it never shares a request with what is.
std::vector<RegisterRange> plan_reads(std::vector<RegisterRange> wanted, std::span<const RegisterRange> readable,
                                      const Limits& limits, const WireCost& cost);

/// The requests for `points` and all that they depend on.
std::vector<RegisterRange> plan_points(const RegisterMap& register_map, const std::vector<size_t>& points,
                                       const WireCost& cost);

/// One poll of a group.
struct GroupPlan {
    /// In order. Those that hold `depends` come last, so that they vouch for the values read before them.
    std::vector<RegisterRange> reads;
    std::vector<size_t> depends;       ///< the points behind the group's scales and word orders
    std::vector<RegisterRange> atoms;  ///< the pieces that no request may split
};

GroupPlan plan_group(const RegisterMap& register_map, size_t group, const WireCost& cost);

/// Up to three short reads, cheapest first, whose replies cannot be taken for each other.
std::vector<RegisterRange> plan_probes(const RegisterMap& register_map);

}  // namespace meterbridge
