// What happens to a relay's timer:
//
//   state       event                                              next state
//   ----------  -------------------------------------------------  ---------------------------------------------
//   any         a command with `for` succeeds                      running, counted from the write
//   any         a command without `for` succeeds                   none
//   none        a command with `for` fails, but may have written   running, in case the relay did move
//   any         any other command fails                            unchanged
//   none        the store has a timer from before a restart        running, for at most its `for`
//   running     it falls due, and no command is unfinished         switching
//   running     it falls due, but the device is no longer the same none, with a warning
//   switching   the meter confirms the switch-back                 none, with a `switched_back` event
//   switching   the meter does not answer                          running, due at once
//   switching   any other failure                                  running, due in 1 s more each time, up to 30 s

#include "bridge/service/switch_back_timers.h"

#include <algorithm>

#include "bridge/base/log.h"

namespace meterbridge::service {

namespace {

PointKey key_of(const CommandId& id) { return {id.device, id.point}; }

}  // namespace

void SwitchBackTimers::restore(const std::vector<PendingSwitchBack>& stored) {
    for (const auto& pending : stored) {
        const PointKey key{pending.device, pending.point};
        auto& timer = timers_[key];
        if (!timer.value_on_disk) timer.value_on_disk = pending.value;
        if (commanded_.contains(key)) {
            persist_timer(key);
        } else {
            timer.pending = pending;
            timer.due = clock_.now() + std::clamp<Duration>(pending.due - clock_.wall(), 0s, pending.duration);
        }
    }
}

void SwitchBackTimers::wall_clock_stepped() {
    // A restored timer keeps its stored time. That came from before the restart, when the clock may have been right.
    for (const auto& key : commanded_) {
        if (timers_.contains(key)) persist_timer(key);
    }
}

std::optional<PendingSwitchBack> SwitchBackTimers::timer_for(const Command& command) const {
    if (!command.duration) return std::nullopt;
    return PendingSwitchBack{.device = command.id.device,
                             .point = command.id.point,
                             .owner = command.device->state_owner(),
                             .value = command.arguments[0] != model::Value(true),
                             .due = clock_.wall() + *command.duration,
                             .duration = *command.duration};
}

void SwitchBackTimers::command_started(const Command& command) { ++timers_[key_of(command.id)].unfinished_commands; }

bool SwitchBackTimers::must_save_before(const Command& command) const {
    if (command.duration) return true;
    // After a crash, a timer that is still on the disk would undo this command. It can stay for now if it agrees.
    const auto stored = timers_.at(key_of(command.id)).value_on_disk;
    return stored && command.arguments != std::vector{model::Value(*stored)};
}

void SwitchBackTimers::save_before(const Command& command, std::function<void(bool)> done) {
    const auto requested = timer_for(command);
    timers_.at(key_of(command.id)).value_on_disk = requested ? std::optional(requested->value) : std::nullopt;
    save_(key_of(command.id), requested, std::move(done));
}

void SwitchBackTimers::command_finished(const CommandResult& result,
                                        const std::optional<PendingSwitchBack>& requested) {
    const auto key = key_of(result.id);
    auto& timer = timers_.at(key);
    --timer.unfinished_commands;
    // A successful command replaces the relay's timer, or clears it if it has no `for`. A failed command leaves an
    // existing timer alone. If there is none and the relay may have moved, the failed command's own timer is started.
    if (!result.failure || (result.sent && requested && !timer.pending)) {
        commanded_.insert(key);
        timer.pending = requested;
        if (requested) timer.due = result.written_at + requested->duration;
        timer.failures = 0;
    }
    persist_timer(key);
}

void SwitchBackTimers::switch_back_finished(const CommandResult& result) {
    const auto key = key_of(result.id);
    auto& timer = timers_.at(key);
    --timer.unfinished_commands;
    if (result.failure) {
        if (timer.failures++ == 0)
            log_warning("{}: {} could not be switched back: {}. Trying until it works.", key.first, key.second,
                        result.failure->message);
        // Waiting for a reply has already taken time. A meter that answers but does not switch needs a delay, or it
        // would be written to without pause.
        const bool timed_out = result.failure->error == CommandError::no_reply;
        timer.due = clock_.now() + (timed_out ? 0s : std::min(timer.failures, 30) * 1s);
    } else {
        timer.pending.reset();
    }
    persist_timer(key);
}

std::vector<PendingSwitchBack> SwitchBackTimers::due() const {
    std::vector<PendingSwitchBack> found;
    for (const auto& [key, timer] : timers_) {
        if (timer.is_running() && timer.due <= clock_.now()) found.push_back(*timer.pending);
    }
    return found;
}

Instant SwitchBackTimers::next_due() const {
    auto next = Instant::max();
    for (const auto& [key, timer] : timers_) {
        if (timer.is_running()) next = std::min(next, timer.due);
    }
    return next;
}

void SwitchBackTimers::drop(const PointKey& key) {
    timers_.at(key).pending.reset();
    persist_timer(key);
}

void SwitchBackTimers::persist_timer(const PointKey& key) {
    auto& timer = timers_.at(key);
    if (timer.unfinished_commands > 0) return;
    if (!timer.pending) {
        if (timer.value_on_disk) save_(key, std::nullopt, {});
        timers_.erase(key);
        return;
    }
    // A switch-back that is being retried is already overdue on the disk, so its retries need no further writes.
    const bool is_retrying = timer.failures > 0;
    if (!is_retrying) timer.pending->due = clock_.wall() + (timer.due - clock_.now());
    const bool is_on_disk = timer.value_on_disk && *timer.value_on_disk == timer.pending->value;
    if (!is_retrying || !is_on_disk) save_(key, timer.pending, {});
    timer.value_on_disk = timer.pending->value;
}

}  // namespace meterbridge::service
