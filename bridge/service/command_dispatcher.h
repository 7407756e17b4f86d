#pragma once

#include <deque>
#include <functional>
#include <map>

#include "bridge/core/events.h"
#include "bridge/service/switch_back_timers.h"

namespace meterbridge::service {

using ResultCallback = std::function<void(const CommandResult&)>;

/// Takes commands from MQTT and HTTP to their bus, and each result back to its sender. It also sends the commands that
/// switch relays back. Only the main loop calls it.
class CommandDispatcher {
public:
    struct Callbacks {
        /// Must lead to one later call of `finish`.
        std::function<void(Command)> send_to_bus;
        std::function<void(const Event&)> on_event;
    };

    CommandDispatcher(config::ConfigPtr config, const Clock& clock, SwitchBackTimers& timers, Callbacks callbacks)
        : config_(std::move(config)), clock_(clock), timers_(timers), callbacks_(std::move(callbacks)) {}

    void set_config(config::ConfigPtr config) { config_ = std::move(config); }

    /// `on_result` is called exactly once, perhaps before this returns.
    void submit(const CommandRequest& request, ResultCallback on_result);
    /// Takes a result from a bus.
    void finish(const CommandResult& result);

    /// Starts the switch-backs that are due, and fails commands that wait too long for the disk. Returns when to call
    /// it again.
    Instant step();
    /// Fails the commands that have not reached their bus, and all later ones. Starts no more switch-backs.
    void shut_down();

private:
    /// A command that has no result yet.
    struct PendingCommand {
        CommandOrigin origin = CommandOrigin::user;
        ResultCallback on_result;                ///< only for a user's command
        std::optional<PendingSwitchBack> timer;  ///< what its `for` asks for
    };
    /// While the timer of a device's first command is being stored, its later commands wait, to keep their order.
    struct DeviceQueue {
        std::deque<Command> commands;
        bool is_storing = false;

        Command pop();
    };

    CommandResult unknown_device(const CommandRequest& request) const;
    /// Gives the command its serial number, and remembers it until `finish`.
    void track(Command& command, ResultCallback on_result);
    void send_queued(const std::string& device);
    void on_stored(const CommandId& id, bool stored);
    void refuse(const Command& command, std::string message);
    void switch_back(const PendingSwitchBack& timer);

    config::ConfigPtr config_;
    const Clock& clock_;
    SwitchBackTimers& timers_;
    Callbacks callbacks_;
    uint64_t last_serial_ = 0;
    bool is_shut_down_ = false;
    std::map<uint64_t, PendingCommand> pending_;  ///< by serial number
    std::map<std::string, DeviceQueue> queues_;   ///< by device
};

}  // namespace meterbridge::service
