#pragma once

#include <map>
#include <string>
#include <vector>

#include "bridge/config/resolved_config.h"

namespace meterbridge::poll {

/// The share of a bus's time that its configured rates ask for.
class BusLoadEstimate {
public:
    /// One poll of this group takes `cost`. A group that is off, continuous or read once asks for no share.
    void add(const config::BusDevice& device, size_t group, Duration cost);
    double total() const { return total_; }
    /// By how much an overloaded bus slows, and what to change.
    std::string advice() const;

private:
    struct Share {
        double share = 0;
        Duration period = Duration::max();
    };
    double total_ = 0;
    std::map<std::string, Share> by_group_;
};

}  // namespace meterbridge::poll
