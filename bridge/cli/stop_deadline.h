#pragma once

#include <thread>

#include "bridge/base/descriptor.h"

namespace meterbridge::cli {

/// Ends the process if this still exists `timeout` after `stop` was raised. A library's name lookup, a driver or a
/// full pipe cannot be interrupted, and the store is made to survive a sudden end.
class StopDeadline {
public:
    StopDeadline(const Flag& stop, Duration timeout);
    ~StopDeadline();

private:
    Flag dismissed_;
    std::thread thread_;
};

}  // namespace meterbridge::cli
