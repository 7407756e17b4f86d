#pragma once

#include <thread>

#include "bridge/base/descriptor.h"

namespace meterbridge::cli {

/// Limits how long a shutdown can take. If this object still exists `timeout` after `stop` was raised, its thread ends
/// the process with exit status 0.
///
/// A thread that is blocked in a DNS lookup, a device driver or a write to a full pipe cannot be interrupted, and would
/// otherwise keep the process from exiting. The store is designed to survive such a sudden exit.
class StopDeadline {
public:
    StopDeadline(const Flag& stop, Duration timeout);
    ~StopDeadline();

private:
    Flag cancelled_;
    std::thread thread_;
};

}  // namespace meterbridge::cli
