#pragma once

#include <functional>
#include <list>
#include <memory>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/poll/device_availability.h"
#include "bridge/poll/group_poll.h"
#include "bridge/poll/group_slots.h"
#include "bridge/poll/sunspec_locator.h"

namespace meterbridge::poll {

/// Receives a bus's readings, results and other events. It must not block.
using BusEventHandler = std::function<void(BusEvent)>;

/// Where the polling of one group stands.
struct GroupState {
    std::unique_ptr<GroupPoll> poll;  ///< made when the group is first read
    bool must_plan_again = false;     ///< `poll` is to be made anew when the next poll begins

    std::optional<Instant> began;  ///< when the poll in progress began; empty between polls
    Duration bus_time{};           ///< how long the poll in progress has occupied the line

    Duration last_bus_time{};  ///< the same for the last finished poll
    Instant last_ended;
};

/// One device on a running bus. It knows when each group is due, and turns finished polls into readings and events.
class PolledDevice {
public:
    PolledDevice(config::BusDevicePtr device, const config::WireCost& cost, const PersistedDeviceState& stored,
                 Schedule& schedule, const Clock& clock, const BusEventHandler& on_event);

    const config::BusDevicePtr& device() const { return device_; }
    const config::WireCost& cost() const { return cost_; }
    const std::vector<GroupState>& groups() const { return groups_; }
    const GroupSlots& slots() const { return slots_; }
    /// When the first group is due; Instant::max() if none ever is.
    Instant next_due() const { return slots_.next_due(); }
    DeviceAvailability& availability() { return availability_; }
    const DeviceAvailability& availability() const { return availability_; }
    bool is_online() const { return availability_.state() == DeviceAvailability::State::online; }
    const std::optional<LogCursor>& log_cursor() const { return log_cursor_; }

    /// Takes over the same device from a new configuration.
    void carry_on_as(config::BusDevicePtr device, const config::WireCost& cost);

    /// If the state of `availability()` is no longer `before`, reports the change and starts or stops polling.
    /// `offline_reason` is called only if the device has gone offline.
    void report_availability(DeviceAvailability::State before, const std::function<std::string()>& offline_reason);

    /// Reads the group out of turn, for a user's `get`.
    void request_poll(size_t group);
    /// Reads the groups that the command may have changed. Call it if anything was written, even if the command failed.
    void after_write(const Command& command);

    /// Drops what the polls in progress have read, so that they start again, and repeats the groups that are read once.
    void restart_polls();
    /// Call it whenever the meter has answered a read with data, for whatever job.
    void note_served_read();

    /// The group's next request. If the group has nothing that can be read, reports its reading and returns nothing.
    std::optional<modbus::Request> next_request(size_t group);
    /// Takes the reply to that request. Returns a command if the poll showed that the meter's clock needs setting.
    std::optional<Command> accept(size_t group, const modbus::Reply& reply, Duration bus_time);

private:
    void start_polling();
    /// Reports a reading in which every value is null.
    void report_unknown(size_t group);
    /// Stands in for the poll of a SunSpec meter that has not been found.
    void skip_poll(size_t group);
    void accept_sunspec_walk(const modbus::Reply& reply);
    std::optional<Command> finish_poll(size_t group);
    void report_new_alarms(const GroupState& state, WallTime time);

    config::BusDevicePtr device_;
    config::WireCost cost_;
    Schedule& schedule_;
    const Clock& clock_;
    const BusEventHandler& on_event_;
    GroupSlots slots_;
    DeviceAvailability availability_;
    std::optional<LogCursor> log_cursor_;
    std::vector<GroupState> groups_;
    Instant may_set_clock_at_;
    std::unique_ptr<SunSpecLocator> sunspec_;  ///< null for any other meter
    bool is_walking_ = false;                  ///< the last request was one of `sunspec_`
};

/// The devices of one bus, in the order of the configuration. Jobs refer to them, so they must not move.
using PolledDevices = std::list<PolledDevice>;

/// Null if there is no such device.
PolledDevice* find_meter(PolledDevices& meters, const std::string& name);
PolledDevice* find_meter(PolledDevices& meters, uint8_t address);

}  // namespace meterbridge::poll
