#pragma once

#include "bridge/config/bus_device.h"
#include "bridge/counters/counter_guard.h"

namespace meterbridge::counters {

/// Tells the user what becomes of one counter's odd readings, without repeating itself at every poll.
class CounterLog {
public:
    /// A reading is not believed.
    void doubted(const config::BusDevice& device, const model::Point& point, const Verdict& verdict,
                 const Level& level);
    /// A reading is believed although it does not go on from the last.
    void jumped(const config::BusDevice& device, const model::Point& point, const Verdict& verdict, const Level& level);

private:
    bool step_back_logged_ = false;
    Instant next_warning_at_;
};

}  // namespace meterbridge::counters
