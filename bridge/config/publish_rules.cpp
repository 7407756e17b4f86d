#include "bridge/config/publish_rules.h"

#include <cmath>

namespace meterbridge::config {

Strings ReadingTopics::names() const {
    Strings all;
    if (group) all.emplace_back("group");
    if (device) all.emplace_back("device");
    if (value) all.emplace_back("value");
    return all;
}

bool Deadband::is_reached(double published, double current) const {
    const double band = is_percent ? std::abs(published) * amount / 100 : amount;
    // In binary, 12000.3 - 12000.2 is a little less than 0.1. It must still reach a deadband of 0.1.
    const double rounding_error = 1e-14 * std::abs(published);
    return current != published && std::abs(current - published) + rounding_error >= band;
}

}  // namespace meterbridge::config
