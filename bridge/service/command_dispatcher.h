#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include "bridge/core/events.h"
#include "bridge/store/store.h"

namespace meterbridge::service {

using ResultCallback = std::function<void(const CommandResult&)>;

/// Takes commands from any route to their bus, and each one's result back. It keeps the duty that `for` leaves: that
/// is on the disk before the relay moves, and is carried out until the meter confirms it.
class CommandDispatcher {
public:
    struct Hooks {
        /// Must lead to one call of `finish`.
        std::function<void(Command)> dispatch;
        /// `done`, if given, must be called on the desk's thread.
        std::function<void(const store::PointKey&, const std::optional<PendingSwitchBack>&,
                           std::function<void(bool stored)> done)>
            store;
        std::function<void(Event)> event;
    };

    CommandDispatcher(config::ConfigPtr config, const std::vector<PendingSwitchBack>& inherited, const Clock& clock,
                      Hooks hooks);

    void set_config(config::ConfigPtr config) { config_ = std::move(config); }
    /// Takes on duties from before the start, except those that a command has cancelled since.
    void inherit(const std::vector<PendingSwitchBack>& switch_backs);
    /// `answer` is called once, perhaps at once.
    void submit(const CommandRequest& order, ResultCallback answer);
    void finish(const CommandResult& result);

    /// Starts the duties that are due. Returns when to call it again.
    Instant tick();
    /// Answers the commands that have not reached their bus, and refuses all further ones.
    void shut_down();

private:
    struct PendingCommand {
        ResultCallback answer;  ///< empty for a switch-back
        store::PointKey key;
        std::optional<PendingSwitchBack> switch_back;  ///< what it leaves if it is written
    };
    /// A point with a duty or an open command.
    struct RelayTimer {
        std::optional<PendingSwitchBack> switch_back;
        Instant due;
        std::optional<bool> stored;  ///< the value of the duty that may be on the disk
        int open = 0;
        int failures = 0;
    };
    /// A device's commands wait in order while the first one's duty is being stored.
    struct DeviceQueue {
        std::deque<Command> waiting;
        bool storing = false;
    };

    void enter(Command& command, Instant expires, PendingCommand open);
    void advance(const std::string& device);
    void on_stored(const std::string& device, uint64_t serial, bool stored);
    void refuse(const Command& command, std::string message);
    void start_switch_back(const store::PointKey& key, RelayTimer& watch);
    void finish_switch_back(RelayTimer& watch, const CommandResult& result);
    /// Brings the disk into line once nothing is open, and forgets a watch that has nothing left.
    void persist_timer(const store::PointKey& key);

    config::ConfigPtr config_;
    const Clock& clock_;
    Hooks hooks_;
    uint64_t last_serial_ = 0;
    bool closed_ = false;
    std::map<uint64_t, PendingCommand> open_;
    std::map<store::PointKey, RelayTimer> watches_;
    std::set<store::PointKey> commanded_;
    std::map<std::string, DeviceQueue> lanes_;
};

}  // namespace meterbridge::service
