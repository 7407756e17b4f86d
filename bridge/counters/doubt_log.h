#pragma once

#include "bridge/config/bus_device.h"
#include "bridge/counters/counter_guard.h"

namespace meterbridge::counters {

/// Tells the user why a counter's readings are not believed, without repeating itself at every poll.
class DoubtLog {
public:
    void log(const config::BusDevice& device, const model::Point& point, const Verdict& verdict, const Level& level);

private:
    bool step_back_logged_ = false;
    Instant next_warning_at_;
};

}  // namespace meterbridge::counters
