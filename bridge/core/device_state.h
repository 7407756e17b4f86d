#pragma once

// What the bridge remembers across restarts.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

/// A counter's last trusted value.
struct Baseline {
    double value = 0;
    WallTime time;
};

/// By the name of the point.
using Baselines = std::map<std::string, Baseline>;

/// The hashes of the alarm-log records seen, oldest first.
using LogCursor = std::vector<uint64_t>;

struct PersistedDeviceState {
    std::string owner;  ///< of the meter that this belongs to
    Baselines baselines;
    std::optional<LogCursor> cursor;  ///< nothing until the log has been read once
};

/// By the name of the device.
using PersistedStates = std::map<std::string, PersistedDeviceState>;

/// A relay that must be switched back.
struct PendingSwitchBack {
    std::string device;
    std::string point;
    std::string owner;
    bool value = false;
    WallTime due;
    Duration duration{};  ///< bounds the wait after a restart, whatever the wall clock did meanwhile
};

struct StoreStatus {
    int64_t backlog_messages = 0;
    int64_t backlog_bytes = 0;
    uint64_t backlog_dropped = 0;
    std::string problem;  ///< empty while the store works
};

}  // namespace meterbridge
