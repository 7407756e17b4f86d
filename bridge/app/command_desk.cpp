#include "bridge/app/command_desk.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/mapping/command.h"
#include "bridge/poll/poller.h"

namespace meterbridge {
namespace {

constexpr const char* stopping_message = "the bridge is stopping, and nothing was written; send the command again";

}  // namespace

CommandDesk::CommandDesk(SitePtr site, const std::vector<Duty>& inherited, const Clock& clock, Hooks hooks)
    : site_(std::move(site)), clock_(clock), hooks_(std::move(hooks)) {
    inherit(inherited);
}

void CommandDesk::inherit(const std::vector<Duty>& duties) {
    for (const auto& duty : duties) {
        const DutyKey key{duty.device, duty.point};
        auto& watch = watches_[key];
        if (!watch.stored) watch.stored = duty.value;
        if (commanded_.contains(key)) {
            settle(key);
        } else {
            watch.duty = duty;
            watch.due = clock_.now() + std::clamp<Duration>(duty.due - clock_.wall(), 0s, duty.hold);
        }
    }
}

void CommandDesk::enter(Command& command, Instant expires, Open open) {
    command.ticket.serial = ++last_serial_;
    command.expires = expires;
    ++watches_[open.key].open;
    open_[last_serial_] = std::move(open);
}

void CommandDesk::submit(const Order& order, Answer answer) {
    const auto& device = order.device;
    const auto target = site_->find_device(device);
    if (!target) {
        Strings names;
        for (const auto& [name, known] : site_->devices) names.push_back(name);
        const Failure failure{CommandError::unknown_point,
                              fmt::format("there is no device {}; {}", in_quotes(device), suggest(device, names))};
        // The device's name becomes part of the result's topic, and topics have a greatest length.
        const auto cut = [](const std::string& name) { return printable(name.substr(0, 2 * longest_given_name)); };
        return answer({{0, cut(device), cut(order.point), command_id(order.payload)}, failure});
    }
    auto command = parse_command(target, order.point, order.payload);
    if (!command) return answer(command.error());
    Open open{std::move(answer), {device, command->ticket.point}, {}};
    if (const auto hold = command->hold) {
        open.duty = {device,
                     command->ticket.point,
                     target->identity(),
                     command->arguments[0] != Value(true),
                     clock_.wall() + *hold,
                     *hold};
    }
    enter(*command, order.expires, std::move(open));
    if (closed_) return refuse(*command, stopping_message);
    if (clock_.now() >= order.expires)
        return refuse(
            *command,
            "the bridge or its connection stalled, so the command may be old, and nothing was written; send it again");
    auto& waiting = lanes_[device].waiting;
    if (waiting.size() >= Poller::most_commands)
        return refuse(*command, "too many commands are waiting for this device; send fewer, or wait for each result");
    waiting.push_back(std::move(*command));
    advance(device);
}

void CommandDesk::advance(const std::string& device) {
    auto& lane = lanes_[device];
    while (!lane.storing && !lane.waiting.empty()) {
        auto& command = lane.waiting.front();
        const auto& open = open_.at(command.ticket.serial);
        auto& watch = watches_.at(open.key);
        // After a crash, a duty still on the disk would undo this command. One that agrees with it may stay for now.
        const bool cancels = watch.stored && command.arguments != std::vector{Value(*watch.stored)};
        if (open.duty || cancels) {
            lane.storing = true;
            watch.stored = open.duty ? std::optional(open.duty->value) : std::nullopt;
            return hooks_.store(open.key, open.duty, [this, device, serial = command.ticket.serial](bool stored) {
                on_stored(device, serial, stored);
            });
        }
        auto leaving = std::move(command);
        lane.waiting.pop_front();
        hooks_.dispatch(std::move(leaving));
    }
}

void CommandDesk::on_stored(const std::string& device, uint64_t serial, bool stored) {
    auto& lane = lanes_[device];
    if (lane.waiting.empty() || lane.waiting.front().ticket.serial != serial) return;  // it has waited too long
    auto command = std::move(lane.waiting.front());
    lane.waiting.pop_front();
    lane.storing = false;
    if (stored || !command.hold) {
        hooks_.dispatch(std::move(command));
    } else {
        refuse(command,
               "the duty to switch back cannot be stored, so nothing was written; mend the state folder (see the log), "
               "or leave out \"for\"");
    }
    advance(device);
}

void CommandDesk::refuse(const Command& command, std::string message) {
    finish({command.ticket, Failure{CommandError::busy, std::move(message)}});
}

void CommandDesk::finish(const Result& result) {
    auto entry = open_.extract(result.ticket.serial);
    if (!entry) return;
    const auto& open = entry.mapped();
    auto& watch = watches_.at(open.key);
    --watch.open;
    if (!open.answer) {
        finish_switch_back(watch, result);
    } else if (!result.failure || (result.sent && open.duty && !watch.duty)) {
        // A command that failed cancels no duty; where there is none and it may have been written, it leaves its own.
        commanded_.insert(open.key);
        watch.duty = open.duty;
        watch.due = result.written_at + (open.duty ? open.duty->hold : 0s);
        watch.failures = 0;
    }
    settle(open.key);
    if (open.answer) open.answer(result);
}

void CommandDesk::finish_switch_back(Watch& watch, const Result& result) {
    const auto& ticket = result.ticket;
    if (!result.failure) {
        watch.duty.reset();
        if (const auto device = site_->find_device(ticket.device)) {
            hooks_.event(
                {device, clock_.wall(), "switched_back", false, {{"point", ticket.point}, {"value", result.value}}});
        }
        return;
    }
    if (watch.failures++ == 0)
        log_warning("{}: {} could not be switched back: {}. Trying until it works.", ticket.device, ticket.point,
                    result.failure->message);
    // A meter that takes the write and does not follow is not written to without pause.
    watch.due =
        clock_.now() + (result.failure->error == CommandError::no_reply ? 0s : std::min(watch.failures, 30) * 1s);
}

void CommandDesk::settle(const DutyKey& key) {
    auto& watch = watches_.at(key);
    if (watch.open > 0) return;
    if (watch.duty && watch.failures == 0) watch.duty->due = clock_.wall() + (watch.due - clock_.now());
    const auto value = watch.duty ? std::optional(watch.duty->value) : std::nullopt;
    if (value != watch.stored || (value && watch.failures == 0)) hooks_.store(key, watch.duty, {});
    watch.stored = value;
    if (!watch.duty) watches_.erase(key);
}

void CommandDesk::switch_back(const DutyKey& key, Watch& watch) {
    const auto device = site_->find_device(key.first);
    const auto duty = watch.duty.value_or(Duty());
    if (device && device->identity() == duty.identity) {
        if (auto command = parse_command(device, key.second, duty.value ? "on" : "off")) {
            enter(*command, clock_.now() + command_lifetime, {{}, key, {}});
            return hooks_.dispatch(std::move(*command));
        }
    }
    log_warning(
        "{}: {} is not switched back, as the device has left the configuration, is another meter now, or no longer "
        "allows it; check its state",
        key.first, key.second);
    watch.duty.reset();
    settle(key);
}

Instant CommandDesk::tick() {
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
        if (!watch.duty || watch.open > 0) continue;
        if (watch.due > now) next = std::min(next, watch.due);
        if (watch.due <= now) switch_back(DutyKey(key), watch);
    }
    return next;
}

void CommandDesk::shut_down() {
    closed_ = true;
    for (auto& [device, lane] : lanes_) {
        for (const auto& command : std::exchange(lane, {}).waiting) refuse(command, stopping_message);
    }
}

}  // namespace meterbridge
