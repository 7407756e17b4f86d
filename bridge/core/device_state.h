#pragma once

// What the bridge keeps in its store, so that it survives a restart.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

/// A counter's last trusted value. The next reading is checked against it.
struct Baseline {
    double value = 0;
    WallTime time;
};

/// By the name of the point.
using Baselines = std::map<std::string, Baseline>;

/// The hashes of the alarm-log records that have been seen, oldest first.
using LogCursor = std::vector<uint64_t>;

struct PersistedDeviceState {
    std::string owner;  ///< see Device::state_owner
    Baselines baselines;
    std::optional<LogCursor> cursor;  ///< empty until the alarm log has been read once
};

/// By the name of the device.
using PersistedStates = std::map<std::string, PersistedDeviceState>;

/// A device's name and a point's name.
using PointKey = std::pair<std::string, std::string>;

/// The timer that a command with `for` leaves: at `due`, the relay must be set to `value`.
struct PendingSwitchBack {
    std::string device;
    std::string point;
    std::string owner;  ///< see Device::state_owner
    bool value = false;
    WallTime due;
    Duration duration{};  ///< the `for`. After a restart the wait is never longer, even if the wall clock is wrong.
};

struct StoreStatus {
    int64_t backlog_messages = 0;
    int64_t backlog_bytes = 0;
    uint64_t backlog_dropped = 0;
    std::string problem;  ///< empty while the store works
};

}  // namespace meterbridge
