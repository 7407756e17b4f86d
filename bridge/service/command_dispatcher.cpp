#include "bridge/service/command_dispatcher.h"

#include <algorithm>
#include <utility>

#include "bridge/base/log.h"
#include "bridge/core/command_limits.h"
#include "bridge/core/command_parser.h"

namespace meterbridge::service {

namespace {

using DiskNeed = SwitchBackTimers::DiskNeed;

/// How long a result waits for the disk.
constexpr Duration disk_timeout = 5s;

constexpr const char* stopping_message = "the bridge is stopping, and nothing was written; send the command again";

}  // namespace

Command CommandDispatcher::DeviceQueue::pop() {
    auto command = std::move(commands.front());
    commands.pop_front();
    is_storing = false;
    return command;
}

void CommandDispatcher::submit(const CommandRequest& request, ResultCallback on_result) {
    if (!config_->find_device(request.device)) return on_result(unknown_device(request));
    const auto device = config_->find_bus_device(request.device);
    if (!device) {
        return on_result(
            {{0, request.device, printable(request.point.substr(0, 128)), sender_id_in_payload(request.payload)},
             CommandFailure{CommandError::not_allowed,
                            request.device + " is computed, so it is read-only; send the command to a meter"}});
    }
    auto command = parse_command(device, request.point, request.payload);
    if (!command) return on_result(command.error());
    if (request.retained) {
        return on_result({command->id, CommandFailure{CommandError::not_allowed,
                                                      "the command was published with retain, so it may be old, and "
                                                      "nothing was written; send it without retain"}});
    }
    command->expires = request.expires;
    if (request.broadcast) command->origin = CommandOrigin::broadcast;
    submit(std::move(*command), std::move(on_result));
}

void CommandDispatcher::submit(Command command, ResultCallback on_result) {
    track(command, std::move(on_result));

    if (is_shut_down_) return refuse(command, stopping_message);
    if (clock_.now() >= command.expires) {
        return refuse(
            command,
            "the bridge or its connection stalled, so the command may be old, and nothing was written; send it again");
    }
    if (auto reason = callbacks_.claim_bus ? callbacks_.claim_bus(command.device->bus) : std::nullopt)
        return refuse(command, std::move(*reason));
    if (command.origin == CommandOrigin::broadcast) return send_broadcast(std::move(command));
    const auto device = command.id.device;
    auto& queue = queues_[device];
    if (queue.commands.size() >= max_commands)
        return refuse(command, "too many commands are waiting for this device; send fewer, or wait for each result");
    queue.commands.push_back(std::move(command));
    send_queued(device);
}

bool CommandDispatcher::has_command(const std::string& device) const {
    return std::ranges::any_of(pending_, [&](const auto& entry) { return entry.second.command.id.device == device; });
}

CommandResult CommandDispatcher::unknown_device(const CommandRequest& request) const {
    Strings names;
    for (const auto& [name, device] : config_->devices) names.push_back(name);
    // The device's name becomes part of the result's topic, and the length of a topic is limited.
    const auto shortened = [](const std::string& name) {
        return printable(name.substr(0, 2 * config::max_name_length));
    };
    return {
        {0, shortened(request.device), shortened(request.point), sender_id_in_payload(request.payload)},
        CommandFailure{CommandError::unknown_point, fmt::format("there is no device {}; {}", in_quotes(request.device),
                                                                suggest(request.device, names))}};
}

void CommandDispatcher::track(Command& command, ResultCallback on_result) {
    command.id.serial = ++last_serial_;
    pending_[command.id.serial] = {command, std::move(on_result), config_->port_of(*command.device)};
    if (command.origin != CommandOrigin::broadcast) timers_.command_started(command);
}

void CommandDispatcher::send_to_bus(Command command) {
    auto& pending = pending_.at(command.id.serial);
    // A reload may have come while the command was waiting for the disk. Its timer is for the meter on the old port.
    const auto device = config_->find_bus_device(command.id.device);
    if (!device || config_->port_of(*device) != pending.port)
        return refuse(command, "a new configuration has moved or removed the device, and nothing was written");
    pending.reached_bus = true;
    callbacks_.send_to_bus(std::move(command));
}

void CommandDispatcher::send_broadcast(Command command) {
    const auto may_get_timer = [&](const std::string& device) {
        return std::ranges::any_of(pending_, [&](const auto& entry) {
            return entry.second.command.id.device == device && entry.second.command.duration;
        });
    };
    for (const auto& [name, device] : config_->devices) {
        const auto* meter = device->as_bus_device();
        if (!meter || meter->bus != command.device->bus || !(timers_.has_timer(name) || may_get_timer(name))) continue;
        return refuse(command,
                      fmt::format("a relay of {} has yet to be switched back, so nothing was written; wait for "
                                  "that, or end its timer with a plain command",
                                  name));
    }
    send_to_bus(std::move(command));
}

void CommandDispatcher::send_queued(const std::string& device) {
    auto& queue = queues_[device];
    while (!queue.is_storing && !queue.commands.empty()) {
        const auto& command = queue.commands.front();
        if (timers_.must_persist_before(command)) {
            queue.is_storing = true;
            timers_.persist({device, command.id.point},
                            [this, id = command.id](bool stored) { on_stored(id, stored); });
        } else {
            send_to_bus(queue.pop());
        }
    }
}

void CommandDispatcher::on_stored(const CommandId& id, bool stored) {
    auto& queue = queues_[id.device];
    const bool has_expired = queue.commands.empty() || queue.commands.front().id.serial != id.serial;
    if (has_expired) return;
    auto command = queue.pop();
    if (stored) {
        send_to_bus(std::move(command));
    } else if (command.duration) {
        refuse(command,
               "the timer to switch back cannot be stored, so nothing was written; fix the state folder (see the log), "
               "or leave out \"for\"");
    } else {
        refuse(command,
               "this relay's timer cannot be erased from the disk, so it stays, and nothing was written; fix the state "
               "folder (see the log)");
    }
    send_queued(id.device);
}

void CommandDispatcher::refuse(const Command& command, std::string message) {
    finish({command.id, CommandFailure{CommandError::busy, std::move(message)}});
}

void CommandDispatcher::finish(const CommandResult& result) {
    const auto entry = pending_.extract(result.id.serial);
    if (!entry) return;
    const auto& [command, on_result, port, reached_bus] = entry.mapped();
    if (command.origin == CommandOrigin::broadcast) return on_result(result);
    if (command.origin == CommandOrigin::switch_back) {
        if (!result.failure && !command.only_read) {
            log_info("{}: {} switched back to {}", result.id.device, result.id.point, model::to_text(result.value));
            callbacks_.on_event({.device = command.device,
                                 .time = clock_.wall(),
                                 .type = "switched_back",
                                 .fields = {{"point", result.id.point}, {"value", result.value}}});
        }
        return timers_.switch_back_finished(command, result);
    }
    const PointKey key{result.id.device, result.id.point};
    const auto is_switch_back_of_point = [&](const auto& other) {
        const auto& next = other.second.command;
        return next.origin == CommandOrigin::switch_back && PointKey{next.id.device, next.id.point} == key;
    };
    // The timer ran out while this result was on its way, so the client's value will not last.
    if (command.origin == CommandOrigin::client && !result.failure &&
        std::ranges::any_of(pending_, is_switch_back_of_point)) {
        auto undone = result;
        undone.confirmed = false;
        undone.failure =
            CommandFailure{CommandError::no_reply, "the relay's timer ran out during the write; check its state"};
        timers_.command_finished(command, undone);
        return on_result(undone);
    }
    const auto need = timers_.command_finished(command, result);
    // If a command has not reached its bus, the disk may be the reason, so its result does not wait for the disk again.
    if (need == DiskNeed::none || !reached_bus) {
        if (command.duration || !result.failure) timers_.persist(key);
        return on_result(result);
    }
    held_results_[result.id.serial] = {result, on_result, need, clock_.now() + disk_timeout};
    timers_.persist(key, [this, serial = result.id.serial](bool stored) { release_result(serial, stored); });
}

void CommandDispatcher::release_result(uint64_t serial, bool stored) {
    auto entry = held_results_.extract(serial);
    if (!entry) return;
    auto& held = entry.mapped();
    constexpr const char* problem =
        "the relay was switched, but its earlier timer could not be erased from the disk, so a restart would switch it "
        "back; fix the state folder (see the log)";
    if (!stored && held.need == DiskNeed::cancelled)
        held.result.failure = CommandFailure{CommandError::not_confirmed, problem};
    if (!stored && held.need == DiskNeed::leftover) held.result.note = problem;
    held.on_result(held.result);
}

void CommandDispatcher::switch_back(const SwitchBackTimers::Due& due) {
    const auto& timer = due.timer;
    if (due.device) {
        if (auto command = switch_back_command(due.device, timer.point, timer.value)) {
            command->only_read = due.must_read_first;
            command->expires = clock_.now() + command_lifetime;
            track(*command, {});
            return send_to_bus(std::move(*command));
        }
    }
    log_warning(
        "{}: {} is not switched back, as the device has left the configuration, is another meter now, or no longer "
        "allows it; check its state",
        timer.device, timer.point);
    timers_.drop(timer);
}

Instant CommandDispatcher::step() {
    if (is_shut_down_) return Instant::max();
    auto wake = Instant::max();
    for (auto& [device, queue] : queues_) {
        if (queue.is_storing && queue.commands.front().expires <= clock_.now()) {
            refuse(queue.pop(), "the disk did not answer in time, so nothing was written; check the state folder");
            send_queued(device);
        }
        if (queue.is_storing) wake = std::min(wake, queue.commands.front().expires);
    }
    for (auto place = held_results_.begin(); place != held_results_.end();) {
        const auto& [serial, held] = *place++;
        if (held.deadline > clock_.now()) {
            wake = std::min(wake, held.deadline);
        } else {
            release_result(serial, false);
        }
    }
    for (const auto& due : timers_.due()) switch_back(due);
    return std::min(wake, timers_.step());
}

void CommandDispatcher::shut_down() {
    is_shut_down_ = true;
    for (auto& [device, queue] : queues_) {
        while (!queue.commands.empty()) refuse(queue.pop(), stopping_message);
    }
}

}  // namespace meterbridge::service
