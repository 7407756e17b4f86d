#pragma once

#include <map>
#include <string>

#include "bridge/config/resolved_config.h"

namespace meterbridge::poll {

/// Estimates what fraction of a bus's time the configured poll rates need. For example, a poll that takes 50 ms and
/// runs every second needs 0.05. A total above 1 means that the bus is overloaded.
class BusLoadEstimate {
public:
    /// Adds a group whose poll takes `cost`. A group without a period (off, continuous or read once) adds nothing.
    void add(const config::BusDevice& device, size_t group, Duration cost);
    double total() const { return total_; }
    /// The warning for an overloaded bus. It says how much slower the groups are read, and suggests periods that fit.
    std::string advice() const;

private:
    /// The load of all groups with the same name, such as `live`, across the devices of the bus.
    struct GroupLoad {
        double share = 0;
        Duration period = Duration::max();  ///< the shortest of their periods
    };
    double total_ = 0;
    std::map<std::string, GroupLoad> by_group_;
};

}  // namespace meterbridge::poll
