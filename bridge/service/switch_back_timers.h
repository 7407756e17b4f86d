#pragma once

#include <functional>
#include <map>
#include <set>

#include "bridge/core/events.h"

namespace meterbridge::service {

/// The timers that commands with `for` leave, in memory and on the disk. A timer is on the disk before its relay moves,
/// and stays until the meter has confirmed the switch-back. The table in the .cpp file has the rules.
class SwitchBackTimers {
public:
    /// Stores a point's timer, or erases it if the timer is empty. `done`, if given, must be called on the main loop.
    using Save = std::function<void(const PointKey&, const std::optional<PendingSwitchBack>&,
                                    std::function<void(bool stored)> done)>;

    SwitchBackTimers(const Clock& clock, Save save) : clock_(clock), save_(std::move(save)) {}

    /// Takes on the timers from before the last restart, except those that a command has cancelled since.
    void restore(const std::vector<PendingSwitchBack>& stored);
    /// Stores the timers that were started since the last restart again, with due times by the new clock.
    void wall_clock_stepped();

    /// The timer that `command` asks for; empty if it has no `for`.
    std::optional<PendingSwitchBack> timer_for(const Command& command) const;

    /// Holds the point's timer back until the command has finished. It is for users' commands and switch-backs alike.
    void command_started(const Command& command);
    /// Whether `save_before` must succeed, or at least be tried, before a user's command goes to its bus.
    bool must_save_before(const Command& command) const;
    void save_before(const Command& command, std::function<void(bool stored)> done);
    /// `requested` is the command's `timer_for`.
    void command_finished(const CommandResult& result, const std::optional<PendingSwitchBack>& requested);
    void switch_back_finished(const CommandResult& result);

    /// The timers whose relays must be switched back now.
    std::vector<PendingSwitchBack> due() const;
    Instant next_due() const;
    /// Gives up a timer that can no longer be carried out.
    void drop(const PointKey& key);

private:
    /// The state of a point that has a timer, or an unfinished command, or both.
    struct RelayTimer {
        std::optional<PendingSwitchBack> pending;
        Instant due;
        std::optional<bool> value_on_disk;  ///< of the timer that may be in the store
        int unfinished_commands = 0;
        int failures = 0;  ///< of the switch-back, so far

        bool is_running() const { return pending && unfinished_commands == 0; }
    };

    /// Makes the store match the point's timer, unless a command for the point is unfinished.
    void persist_timer(const PointKey& key);

    const Clock& clock_;
    Save save_;
    std::map<PointKey, RelayTimer> timers_;
    std::set<PointKey> commanded_;  ///< the points that a user's command has set since the last restart
};

}  // namespace meterbridge::service
