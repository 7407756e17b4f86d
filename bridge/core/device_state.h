#pragma once

// What the bridge keeps in its store, so that it survives a restart.

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bridge/base/wall_clock.h"

namespace meterbridge {

/// Where a counter's readings come from. Readings from different sources cannot be compared.
struct CounterSource {
    std::string meter;                      ///< see BusDevice::meter_id
    std::optional<int64_t> first_register;  ///< this and what follows are unknown in a store of format 1
    std::optional<double> scale;            ///< see model::counter_scale
    std::optional<double> units_per_kwh;    ///< 1000 for a counter in Wh
};

/// A counter's continuous value at a local midnight.
struct Midnight {
    WallTime time;
    double continuous = 0;
    bool synchronised = false;  ///< whether a time service confirmed that it was midnight
};

/// A counter's last believed reading, and what is needed to go on from it.
struct Baseline {
    double reading = 0;
    Timestamp time;
    CounterSource source;
    bool may_have_jumped = false;  ///< something has happened since that can make the counter jump
    double offset = 0;             ///< the continuous value minus the reading
    double continuous = 0;         ///< above `reading + offset` while the counter catches up after a step back
    std::optional<Midnight> midnight;
    /// If the counter has fallen and not moved since: the reading that it fell from, and may return to.
    std::optional<double> fell_from;
};

/// The counters of one device. They belong to the device's name, whichever meter has that name.
struct StoredCounters {
    std::map<std::string, Baseline> baselines;  ///< by point
    /// False if the offsets may have to give way to earlier ones, from a store or broker that has not been read yet.
    bool offsets_known = false;
    double peak_power = 0;                         ///< in W; see counters::LoadEstimate
    std::map<std::string, uint64_t> meter_hashes;  ///< of the serial number and the ratios, by point
};

/// By the name of the device.
using CountersByDevice = std::map<std::string, StoredCounters>;

/// The hashes of the alarm-log records that have been seen, oldest first.
using LogCursor = std::vector<uint64_t>;

struct PersistedDeviceState {
    std::string owner;                ///< see Device::state_owner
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
    std::string port;   ///< of the meter's bus; empty in a store of format 1
    bool value = false;
    Timestamp due;
    Duration max_wait{};  ///< after a restart the wait is never longer than this, even if the wall clock is wrong
};

using SwitchBacks = std::vector<PendingSwitchBack>;

/// Says where the retained topics of a device, or of the bridge itself, are.
struct DeviceTopics {
    std::string prefix;
    std::string discovery_prefix;
    std::string name;  ///< of the device, or `bridge`

    auto operator<=>(const DeviceTopics&) const = default;
};

/// The proof that this bridge has published a device's retained topics, and may delete them.
struct Publication {
    std::string instance;                  ///< what the bridge called itself at the time
    std::set<std::string> reading_topics;  ///< those that may have been used, such as `state/live` or `value/frequency`
    std::set<std::string> cleared_on;      ///< the URLs of the brokers from which the topics have been deleted since

    bool operator==(const Publication&) const = default;
};

using Publications = std::map<DeviceTopics, Publication>;

struct StoreStatus {
    int64_t backlog_messages = 0;
    int64_t backlog_bytes = 0;
    uint64_t backlog_dropped = 0;
    std::string problem;  ///< empty while the store works
};

}  // namespace meterbridge
