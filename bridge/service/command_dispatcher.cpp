#include "bridge/service/command_dispatcher.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/core/command_limits.h"
#include "bridge/core/command_parser.h"

namespace meterbridge::service {
namespace {

constexpr const char* stopping_message = "the bridge is stopping, and nothing was written; send the command again";

}  // namespace

CommandDispatcher::CommandDispatcher(config::ConfigPtr config, const std::vector<PendingSwitchBack>& inherited,
                                     const Clock& clock, Hooks hooks)
    : config_(std::move(config)), clock_(clock), hooks_(std::move(hooks)) {
    inherit(inherited);
}

void CommandDispatcher::inherit(const std::vector<PendingSwitchBack>& switch_backs) {
    for (const auto& switch_back : switch_backs) {
        const store::PointKey key{switch_back.device, switch_back.point};
        auto& watch = watches_[key];
        if (!watch.stored) watch.stored = switch_back.value;
        if (commanded_.contains(key)) {
            persist_timer(key);
        } else {
            watch.switch_back = switch_back;
            watch.due = clock_.now() + std::clamp<Duration>(switch_back.due - clock_.wall(), 0s, switch_back.duration);
        }
    }
}

void CommandDispatcher::enter(Command& command, Instant expires, PendingCommand open) {
    command.id.serial = ++last_serial_;
    command.expires = expires;
    ++watches_[open.key].open;
    open_[last_serial_] = std::move(open);
}

void CommandDispatcher::submit(const CommandRequest& order, ResultCallback answer) {
    const auto& device = order.device;
    const auto target = config_->find_bus_device(device);
    if (!target) {
        Strings names;
        for (const auto& [name, known] : config_->devices) names.push_back(name);
        const CommandFailure failure{
            CommandError::unknown_point,
            fmt::format("there is no device {}; {}", in_quotes(device), suggest(device, names))};
        // The device's name becomes part of the result's topic, and topics have a greatest length.
        const auto cut = [](const std::string& name) {
            return printable(name.substr(0, 2 * config::longest_given_name));
        };
        return answer({{0, cut(device), cut(order.point), command_id(order.payload)}, failure});
    }
    auto command = parse_command(target, order.point, order.payload);
    if (!command) return answer(command.error());
    PendingCommand open{std::move(answer), {device, command->id.point}, {}};
    if (const auto duration = command->duration) {
        open.switch_back = {device,
                            command->id.point,
                            target->state_owner(),
                            command->arguments[0] != model::Value(true),
                            clock_.wall() + *duration,
                            *duration};
    }
    enter(*command, order.expires, std::move(open));
    if (closed_) return refuse(*command, stopping_message);
    if (clock_.now() >= order.expires)
        return refuse(
            *command,
            "the bridge or its connection stalled, so the command may be old, and nothing was written; send it again");
    auto& waiting = lanes_[device].waiting;
    if (waiting.size() >= max_commands)
        return refuse(*command, "too many commands are waiting for this device; send fewer, or wait for each result");
    waiting.push_back(std::move(*command));
    advance(device);
}

void CommandDispatcher::advance(const std::string& device) {
    auto& lane = lanes_[device];
    while (!lane.storing && !lane.waiting.empty()) {
        auto& command = lane.waiting.front();
        const auto& open = open_.at(command.id.serial);
        auto& watch = watches_.at(open.key);
        // After a crash, a duty still on the disk would undo this command. One that agrees with it may stay for now.
        const bool cancels = watch.stored && command.arguments != std::vector{model::Value(*watch.stored)};
        if (open.switch_back || cancels) {
            lane.storing = true;
            watch.stored = open.switch_back ? std::optional(open.switch_back->value) : std::nullopt;
            return hooks_.store(open.key, open.switch_back, [this, device, serial = command.id.serial](bool stored) {
                on_stored(device, serial, stored);
            });
        }
        auto leaving = std::move(command);
        lane.waiting.pop_front();
        hooks_.dispatch(std::move(leaving));
    }
}

void CommandDispatcher::on_stored(const std::string& device, uint64_t serial, bool stored) {
    auto& lane = lanes_[device];
    if (lane.waiting.empty() || lane.waiting.front().id.serial != serial) return;  // it has waited too long
    auto command = std::move(lane.waiting.front());
    lane.waiting.pop_front();
    lane.storing = false;
    if (stored || !command.duration) {
        hooks_.dispatch(std::move(command));
    } else {
        refuse(command,
               "the duty to switch back cannot be stored, so nothing was written; mend the state folder (see the log), "
               "or leave out \"for\"");
    }
    advance(device);
}

void CommandDispatcher::refuse(const Command& command, std::string message) {
    finish({command.id, CommandFailure{CommandError::busy, std::move(message)}});
}

void CommandDispatcher::finish(const CommandResult& result) {
    auto entry = open_.extract(result.id.serial);
    if (!entry) return;
    const auto& open = entry.mapped();
    auto& watch = watches_.at(open.key);
    --watch.open;
    if (!open.answer) {
        finish_switch_back(watch, result);
    } else if (!result.failure || (result.sent && open.switch_back && !watch.switch_back)) {
        // A command that failed cancels no duty; where there is none and it may have been written, it leaves its own.
        commanded_.insert(open.key);
        watch.switch_back = open.switch_back;
        watch.due = result.written_at + (open.switch_back ? open.switch_back->duration : 0s);
        watch.failures = 0;
    }
    persist_timer(open.key);
    if (open.answer) open.answer(result);
}

void CommandDispatcher::finish_switch_back(RelayTimer& watch, const CommandResult& result) {
    const auto& id = result.id;
    if (!result.failure) {
        watch.switch_back.reset();
        if (const auto device = config_->find_bus_device(id.device)) {
            hooks_.event(
                {device, clock_.wall(), "switched_back", false, {{"point", id.point}, {"value", result.value}}});
        }
        return;
    }
    if (watch.failures++ == 0)
        log_warning("{}: {} could not be switched back: {}. Trying until it works.", id.device, id.point,
                    result.failure->message);
    // A meter that takes the write and does not follow is not written to without pause.
    watch.due =
        clock_.now() + (result.failure->error == CommandError::no_reply ? 0s : std::min(watch.failures, 30) * 1s);
}

void CommandDispatcher::persist_timer(const store::PointKey& key) {
    auto& watch = watches_.at(key);
    if (watch.open > 0) return;
    if (watch.switch_back && watch.failures == 0) watch.switch_back->due = clock_.wall() + (watch.due - clock_.now());
    const auto value = watch.switch_back ? std::optional(watch.switch_back->value) : std::nullopt;
    if (value != watch.stored || (value && watch.failures == 0)) hooks_.store(key, watch.switch_back, {});
    watch.stored = value;
    if (!watch.switch_back) watches_.erase(key);
}

void CommandDispatcher::start_switch_back(const store::PointKey& key, RelayTimer& watch) {
    const auto device = config_->find_bus_device(key.first);
    const auto switch_back = watch.switch_back.value_or(PendingSwitchBack());
    if (device && device->state_owner() == switch_back.owner) {
        if (auto command = parse_command(device, key.second, switch_back.value ? "on" : "off")) {
            enter(*command, clock_.now() + command_lifetime, {{}, key, {}});
            return hooks_.dispatch(std::move(*command));
        }
    }
    log_warning(
        "{}: {} is not switched back, as the device has left the configuration, is another meter now, or no longer "
        "allows it; check its state",
        key.first, key.second);
    watch.switch_back.reset();
    persist_timer(key);
}

Instant CommandDispatcher::tick() {
    const auto now = clock_.now();
    for (auto& [device, lane] : lanes_) {
        if (!lane.storing || lane.waiting.front().expires > now) continue;
        const auto command = std::move(lane.waiting.front());
        lane.waiting.pop_front();
        lane.storing = false;
        refuse(command, "the disk did not answer in time, so nothing was written; check the state folder");
        advance(device);
    }
    auto next = Instant::max();
    for (auto entry = watches_.begin(); entry != watches_.end();) {
        auto& [key, watch] = *entry++;
        if (!watch.switch_back || watch.open > 0) continue;
        if (watch.due > now) next = std::min(next, watch.due);
        if (watch.due <= now) start_switch_back(store::PointKey(key), watch);
    }
    return next;
}

void CommandDispatcher::shut_down() {
    closed_ = true;
    for (auto& [device, lane] : lanes_) {
        for (const auto& command : std::exchange(lane, {}).waiting) refuse(command, stopping_message);
    }
}

}  // namespace meterbridge::service
