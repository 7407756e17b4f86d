#pragma once

// What the threads tell each other.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "bridge/config/resolved_config.h"
#include "bridge/core/device_state.h"

namespace meterbridge {

/// One poll of one group.
struct Reading {
    config::DevicePtr device;
    size_t group = 0;
    WallTime time;
    std::vector<model::Value> values;  ///< for each of the group's points
};

struct Availability {
    config::DevicePtr device;
    bool online = false;
    std::string reason;  ///< why it is offline
};

struct Event {
    config::DevicePtr device;
    WallTime time;
    std::string type;
    bool from_log = false;  ///< the meter's own record, as opposed to something that the bridge noticed
    std::vector<std::pair<std::string, model::Value>> fields;
};

/// A device's alarm log has changed. The events and the cursor are stored together, so that each is sent once.
struct LogUpdate {
    config::DevicePtr device;
    std::vector<Event> events;
    LogCursor cursor;
};

struct BaselineUpdate {
    config::DevicePtr device;
    Baselines baselines;
};

struct BusHealth {
    std::string name;
    bool port_open = false;
    double load = 0;    ///< the share of recent time in which the line was in use
    double demand = 0;  ///< the load that the configured rates ask for; above 1, they are not kept
    uint64_t requests = 0;
    uint64_t timeouts = 0;
    uint64_t exceptions = 0;
    uint64_t noise_bytes = 0;
};

enum class CommandError { unknown_point, not_allowed, bad_value, busy, no_reply, refused, not_confirmed };

struct CommandFailure {
    CommandError error = CommandError::bad_value;
    std::string message;
};

/// What a command and its result are known by.
struct CommandId {
    uint64_t serial = 0;
    std::string device;
    std::string point;
    std::string sender_id = "null";  ///< the sender's own, as JSON
};

constexpr Duration command_lifetime = 5s;

/// A command as it came in by any route, unchecked.
struct CommandRequest {
    std::string device;
    std::string point;
    std::string payload;
    Instant expires;  ///< counted from its arrival at this machine, as far as that can be told
};

/// A write that has passed the checks which need no meter.
struct Command {
    CommandId id;
    config::BusDevicePtr device;
    size_t point = 0;
    std::vector<model::Value> arguments;  ///< for each of the write's inputs; a clock's may be "now"
    std::optional<Duration> duration;     ///< `for`
    Instant expires;                      ///< nothing is written after this

    const model::Point& target() const { return device->register_map->points[point]; }
    const model::WriteSpec& write() const { return target().write.value(); }
};

struct CommandResult {
    CommandId id;
    std::optional<CommandFailure> failure;
    model::Value value;      ///< as read back
    std::string note;        ///< what the user must know or do after a success
    bool confirmed = false;  ///< false after a success if nothing could be read back
    bool sent = false;       ///< whether any write went out
    Instant written_at;      ///< and when, if so
};

/// A message for the broker to retain.
struct RetainedMessage {
    std::string topic;
    std::string payload;
};

/// From a bus to the rest of the program.
using BusEvent = std::variant<Reading, Availability, Event, LogUpdate, BaselineUpdate, BusHealth, CommandResult>;

/// The state of the whole bridge, for `bridge/health` and the status page.
struct Health {
    WallTime time;
    Duration uptime{};
    std::vector<BusHealth> buses;
    size_t devices_online = 0;
    size_t devices = 0;
    bool broker_connected = false;
    std::string broker;  ///< its url, or why none is connected
    StoreStatus store;
    uint64_t dropped_messages = 0;  ///< for want of room in a queue
};

}  // namespace meterbridge
