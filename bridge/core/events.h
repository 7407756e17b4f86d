#pragma once

// The values that threads send to each other: readings and other news from the buses, commands, and their results.

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "bridge/config/resolved_config.h"
#include "bridge/core/device_state.h"
#include "bridge/core/server_health.h"

namespace meterbridge {

/// What a sum must know of a member's counter, beside its continuous value. Both are in the counter's unit.
struct CounterDetails {
    double offset = 0;  ///< see Baseline
    double step = 0;    ///< the smallest change that the meter can show
};

/// The import minus the export of all members of a sum, going by their continuous values. Energies are in kWh.
struct NetEnergy {
    double kilowatt_hours = 0;
    /// The most that the members' counters have yet to add and to subtract for energy that has already flowed.
    double uncounted_rise = 0;
    double uncounted_fall = 0;
    int direction_of_power = 0;  ///< 1 for import, -1 for export, or 0 if the members' powers leave that open
    /// Identifies the counters, their signs and their offsets. Net energies can be compared only if this is equal.
    std::string members;
    /// Or if this is the earlier one's `members`, because the counters were watched throughout their jump.
    std::string goes_on_from;
};

/// The values from one poll of one group.
struct Reading {
    config::DevicePtr device;
    size_t group = 0;
    WallTime time;
    std::vector<model::Value> values;  ///< one for each of the group's points, in the group's order
    Instant taken_at;                  ///< `time` on the monotonic clock
    /// By point, the model::counter_scale of each counter whose scale depends on other registers.
    std::map<size_t, double> counter_scales;
    std::vector<CounterDetails> counter_details;  ///< of a meter's `totals`: one for each of its continuous counters
    std::shared_ptr<const NetEnergy> net_energy;  ///< of a computed device's `energy`; null if it is unknown
    /// When each of `values` was taken, if they are from different moments, as on a bus with `listen_only`. Otherwise
    /// it is empty.
    std::vector<Instant> value_times;
    /// For emulated meters, and never published: the last believed value of each counter that is null in `values`, at
    /// the same place. It may be empty.
    std::vector<model::Value> believed_values;
    /// The points that are null because the meter lacks their registers, or those of a value that they are made from.
    std::vector<size_t> lacking_points;
    bool was_requested = false;  ///< by a `get`, or after a command

    /// When the value at this place of `values` was taken.
    Instant time_of(size_t place) const { return value_times.empty() ? taken_at : value_times.at(place); }
    /// `point` is the device's index of a point in this group.
    const model::Value& value(size_t point) const { return values.at(device->groups()[group].place_of(point).value()); }
    /// Like `value`, but a counter that is null has its last believed value.
    const model::Value& believed_value(size_t point) const {
        const auto place = device->groups()[group].place_of(point).value();
        return (believed_values.empty() || model::is_known(values.at(place)) ? values : believed_values).at(place);
    }
    bool lacks(size_t point) const { return std::ranges::count(lacking_points, point) > 0; }
};

/// A device has come online or gone offline.
struct Availability {
    config::DevicePtr device;
    bool online = false;
    std::string reason;  ///< why it is offline
};

/// Something that is published on `DEVICE/event`, such as an alarm or a counter reset.
struct Event {
    config::DevicePtr device;
    WallTime time;
    std::string type;
    bool from_log = false;  ///< true if it comes from the meter's alarm log, false if the bridge noticed it
    std::vector<std::pair<std::string, model::Value>> fields;
};

/// A device's alarm log has changed. The events and the cursor are stored together, so that a crash neither loses an
/// event nor repeats it.
struct LogUpdate {
    config::DevicePtr device;
    std::vector<Event> events;
    LogCursor cursor;
};

/// The bridge has just sent a write that can make the device's counters jump, such as a reset or a new ratio.
struct CounterWrite {
    config::DevicePtr device;
    Instant at;
};

struct BusHealth {
    std::string name;
    bool port_open = false;
    double load = 0;    ///< the share of recent time in which the line was in use
    double demand = 0;  ///< the load that the configured rates ask for; above 1, the bus is overloaded
    uint64_t requests = 0;
    uint64_t timeouts = 0;
    uint64_t exceptions = 0;
    uint64_t noise_bytes = 0;
    bool second_master = false;  ///< frames that the bridge has not asked for are on the bus
    bool listen_only = false;    ///< then the load and the counts are those of the other master
};

enum class CommandError { unknown_point, not_allowed, bad_value, busy, no_reply, refused, not_confirmed };

struct CommandFailure {
    CommandError error = CommandError::bad_value;
    std::string message;
};

/// Ties a result to its command.
struct CommandId {
    uint64_t serial = 0;  ///< given by the CommandDispatcher
    std::string device;
    std::string point;
    std::string sender_id = "null";  ///< the `id` that the sender put in the payload, as JSON
};

/// A command is written within this time of its arrival, or not at all.
constexpr Duration command_lifetime = 5s;

/// A command as it arrived over MQTT or HTTP, not yet parsed.
struct CommandRequest {
    std::string device;
    std::string point;
    std::string payload;
    Instant expires;         ///< `command_lifetime` after it arrived, less any time that it may have been delayed
    bool retained = false;   ///< it was published with MQTT's retain flag, and must fail
    bool broadcast = false;  ///< only from the command line: it is for every meter on the device's bus
};

enum class CommandOrigin {
    user,
    switch_back,  ///< the end of a command with `for`
    clock_sync,   ///< the bridge corrects the meter's clock
    client,       ///< a Modbus client of a pass-through
    broadcast,    ///< the command line writes to every meter on the device's bus at once
};

/// A parsed command. It has passed every check that can be made without reading the meter.
struct Command {
    CommandId id;
    config::BusDevicePtr device;
    size_t point = 0;
    std::vector<model::Value> arguments;  ///< one for each argument of the write; for a clock it may be "now"
    std::optional<Duration> duration;     ///< the command's `for`: switch back after this long
    Instant expires;                      ///< nothing is written after this
    CommandOrigin origin = CommandOrigin::user;
    bool only_read = false;  ///< nothing is written, and the result holds the point's present value
    /// If this becomes true before the write is sent, nothing is written. It may be null.
    std::shared_ptr<const std::atomic<bool>> sender_has_left;

    const model::Point& target() const { return device->register_map->points[point]; }
    const model::WriteSpec& write() const { return target().write.value(); }
};

struct CommandResult {
    CommandId id;
    std::optional<CommandFailure> failure;
    model::Value value;      ///< what was read back from the meter
    std::string note;        ///< what the user must know or do after a success
    bool confirmed = false;  ///< false after a success if nothing could be read back
    bool sent = false;       ///< whether a write may have taken effect
    Instant written_at;      ///< when the write went out, if `sent`
    uint8_t exception = 0;   ///< the Modbus exception with which the meter has refused the write, or 0
};

/// A message for the broker to retain.
struct RetainedMessage {
    std::string topic;
    std::string payload;
};

/// Anything that a bus reports to the main loop.
using BusEvent = std::variant<Reading, Availability, Event, LogUpdate, CounterWrite, BusHealth, CommandResult>;

/// The state of the whole bridge, for `bridge/health` and the status page.
struct Health {
    WallTime time;
    Duration uptime{};
    std::vector<BusHealth> buses;
    std::vector<ServerHealth> servers;
    size_t devices_online = 0;
    size_t devices = 0;
    bool broker_connected = false;
    std::string broker;  ///< the broker's URL, or why there is no connection
    StoreStatus store;
    uint64_t dropped_messages = 0;  ///< because a queue was full, the broker refused them, or the backlog is off
};

}  // namespace meterbridge
