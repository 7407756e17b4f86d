#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "bridge/poll/counter_guard.h"
#include "bridge/poll/device_availability.h"
#include "bridge/poll/group_poll.h"
#include "bridge/poll/schedule.h"

namespace meterbridge::poll {

/// Takes what a bus has to tell. It must not block.
using BusEventHandler = std::function<void(BusEvent)>;

/// The polling of one group.
struct GroupState {
    PollSlot slot;
    std::optional<Instant> began;     ///< while a poll is under way
    Duration spent{};                 ///< on the bus, by that poll
    Duration cost{};                  ///< of the last whole one
    Instant ended;                    ///< and its end
    std::unique_ptr<GroupPoll> poll;  ///< made when it is first needed
};

/// One device on a running bus: when its groups are due, and what becomes of their readings.
class PolledDevice {
public:
    PolledDevice(config::BusDevicePtr device, const WireCost& cost, const PersistedDeviceState& memory,
                 Schedule& schedule, const Clock& clock, const BusEventHandler& on_event);

    const config::BusDevicePtr& device() const { return device_; }
    const WireCost& cost() const { return cost_; }
    const std::vector<GroupState>& tasks() const { return tasks_; }
    DeviceAvailability& availability() { return availability_; }
    const DeviceAvailability& availability() const { return availability_; }

    /// Reports a change of `contact()` since it was `before`; `why` explains a failure.
    void report_availability(DeviceAvailability::State before, const std::function<std::string()>& why);

    /// Reads the group out of turn. With `afresh`, a poll under way is stale.
    void ask(size_t group, bool afresh);
    /// Follows a command that was written, whether or not it worked.
    void note_write(const Command& command);

    /// The group's next request. Nothing if it has none, in which case its reading is reported.
    std::optional<modbus::Request> next_request(size_t group);
    /// Takes the reply to that request. Returns a command if the meter's clock needs setting.
    std::optional<Command> accept(size_t group, const modbus::Reply& reply, Duration spent);

    /// Reports what is not stored yet.
    void save();

private:
    void start_polling();
    void report_unknown(size_t group);
    std::optional<Command> finish(size_t group);

    config::BusDevicePtr device_;
    WireCost cost_;
    Schedule& schedule_;
    const Clock& clock_;
    const BusEventHandler& on_event_;
    DeviceAvailability availability_;
    CounterGuard guard_;
    std::optional<LogCursor> cursor_;
    std::vector<GroupState> tasks_;
    Instant may_set_clock_at_;
};

}  // namespace meterbridge::poll
