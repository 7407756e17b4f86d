#include "bridge/poll/poller.h"

#include <algorithm>

#include "bridge/base/log.h"
#include "bridge/poll/bus_load.h"
#include "bridge/poll/write_requests.h"

namespace meterbridge::poll {
namespace {

using State = DeviceAvailability::State;

constexpr Duration health_interval = 5s;
constexpr Duration command_slice = 600ms;
constexpr Duration polling_slice = 300ms;

/// Whether `later` must wait for `earlier`. Writes keep their order, and none disturbs a read-back of its own point.
/// Nor does one read what another has written, such as the other bits of its word, before the meter has followed.
bool waits_for(const WriteTransaction& later, const WriteTransaction& earlier) {
    const auto& first = earlier.command();
    if (later.command().device != first.device) return false;
    if (!earlier.has_written() || later.command().point == first.point || first.write().is_dangerous()) return true;
    return std::ranges::any_of(write_prerequisites(later.command()), [&](const modbus::RegisterRange& read) {
        return std::ranges::any_of(first.write().steps,
                                   [&](const model::WriteStep& step) { return step.range.overlaps(read); });
    });
}

}  // namespace

Poller::Poller(const config::Bus& bus, modbus::ModbusClient& line, const Clock& clock, const PersistedStates& memories,
               BusEventHandler on_event)
    : bus_(bus),
      line_(line),
      clock_(clock),
      on_event_(std::move(on_event)),
      port_(bus.settings, line),
      schedule_(clock.now()),
      health_{bus.settings.name},
      health_since_(clock.now()) {
    for (const auto& device : bus.devices) {
        const auto memory = memories.find(device->name());
        const bool same_meter = memory != memories.end() && memory->second.owner == device->state_owner();
        meters_.emplace_back(device, wire_cost(bus, *device), same_meter ? memory->second : PersistedDeviceState(),
                             schedule_, clock_, on_event_);
    }
}

void Poller::assume_replies_pending() {
    for (const auto& device : bus_.devices)
        late_replies_[device->settings.address].assume_replies_pending(clock_.now(), device->settings.timeout);
}

PolledDevice* Poller::find_meter(const std::string& name) {
    const auto found =
        std::ranges::find_if(meters_, [&](const PolledDevice& meter) { return meter.device()->name() == name; });
    return found == meters_.end() ? nullptr : &*found;
}

void Poller::submit(Command command) {
    auto* meter = find_meter(command.device->name());
    auto failure = address_clash(command, bus_);
    if (!meter || !meter->device()->same_as(*command.device)) {
        failure = {CommandError::busy, "the device's configuration has just changed; send the command again"};
    } else if (commands_.size() >= max_commands) {
        failure = {CommandError::busy,
                   fmt::format("{} commands are waiting on the bus {}; send fewer, or wait for each result",
                               max_commands, bus_.settings.name)};
    } else if (!failure) {
        command.device = meter->device();
        return commands_.push_back({meter, WriteTransaction(std::move(command), meter->cost())});
    }
    on_event_(CommandResult{std::move(command.id), std::move(failure)});
}

void Poller::ask(const std::string& device, size_t group) {
    auto* meter = find_meter(device);
    if (meter && group < meter->tasks().size()) meter->ask(group, false);
}

Instant Poller::step() {
    const bool open = port_.ensure_open(clock_.now());
    if (!open && !port_.problem().empty()) mark_offline();
    if (open != health_.port_open || clock_.now() >= health_since_ + health_interval) report_health();
    finish_commands();
    auto wake = open ? health_since_ + health_interval : port_.retry_at();
    if (!open) {
        for (const auto& command : commands_)
            wake = std::min(wake, std::max(command.run.ready_at(), clock_.now() + 50ms));
        return wake;
    }
    const bool polling_first = clock_.now() < polling_until_;
    bool served = (polling_first && serve_poll(wake)) || serve_command(wake);
    if (!served) {
        command_time_ = 0s;
        // Probes alternate with polls, so that many dead meters do not hold up the living.
        served = std::exchange(probed_last_, false) ? serve_poll(wake) || serve_probe(wake)
                                                    : serve_probe(wake) || serve_poll(wake);
    }
    finish_commands();
    return served ? clock_.now() : wake;
}

void Poller::finish_commands() {
    std::erase_if(commands_, [&](OpenCommand& open) {
        open.run.check_time(clock_.now());
        const auto& result = open.run.result();
        if (!result) return false;
        if (result->id.serial != 0) {
            on_event_(*result);
        } else if (result->failure) {
            log_warning("{}: its clock could not be set: {}", result->id.device, result->failure->message);
        } else {
            log_info("{}: its clock had drifted, and is now {}", result->id.device, model::to_text(result->value));
        }
        if (result->sent) open.meter->note_write(open.run.command());
        return true;
    });
}

Instant Poller::ready_for(const PolledDevice& meter) const {
    const auto pause = meter.device()->settings.pause;
    return pause == 0s ? Instant() : line_.quiet_since() + pause;
}

bool Poller::serve_command(Instant& wake) {
    for (auto open = commands_.begin(); open != commands_.end(); ++open) {
        const auto blocks = [&](const OpenCommand& earlier) { return waits_for(open->run, earlier.run); };
        if (std::any_of(commands_.begin(), open, blocks)) continue;
        const auto now = clock_.now();
        if (open->run.ready_at() > now) {
            wake = std::min(wake, open->run.ready_at());
            continue;
        }
        // Polling on would keep the line from ever resting, so the pause is waited out here.
        if (ready_for(*open->meter) > now) {
            line_.rest_until(ready_for(*open->meter));
            return true;
        }
        run_command(*open);
        command_time_ += clock_.now() - now;
        if (command_time_ > command_slice && commands_.size() > 1) {
            command_time_ = 0s;
            polling_until_ = clock_.now() + polling_slice;
        }
        return true;
    }
    return false;
}

void Poller::run_command(OpenCommand& open) {
    auto& meter = *open.meter;
    const auto request = open.run.next(clock_.wall());
    if (!request) return;
    const bool own_unit = request->unit == meter.device()->settings.address;
    const bool doubtful = !request->is_write() && late_replies_[request->unit].could_pass_for(*request, clock_.now());
    // Nothing is written to a meter that is not known to listen.
    if (own_unit && (meter.availability().state() != State::online || doubtful)) {
        probe(meter);
        // No owed reply to a read can pass for an acknowledgement.
        const bool may_write = request->is_write() && meter.availability().state() == State::online;
        return open.run.wait_until(may_write ? Instant() : meter.availability().rest_until());
    }
    const auto send_deadline = request->is_write() ? open.run.command().expires : Instant::max();
    const auto reply = exchange(meter, *request, {meter.device()->settings.timeout, send_deadline});
    open.run.accept(reply, clock_.now());
}

bool Poller::serve_probe(Instant& wake) {
    for (auto& meter : meters_) {
        const auto& availability = meter.availability();
        const auto has_turn = [](const GroupState& task) { return task.slot.due != Instant::max(); };
        const bool unasked = availability.state() == State::unknown && std::ranges::none_of(meter.tasks(), has_turn);
        if (availability.state() != State::offline && !unasked) continue;
        if (availability.probe_at() > clock_.now()) {
            wake = std::min(wake, availability.probe_at());
            continue;
        }
        line_.rest_until(ready_for(meter));
        probe(meter);
        return probed_last_ = true;
    }
    return false;
}

bool Poller::serve_poll(Instant& wake) {
    const auto now = clock_.now();
    PolledDevice* chosen = nullptr;
    size_t group = 0;
    auto earliest = Instant::max();
    for (auto& meter : meters_) {
        for (const auto& task : meter.tasks()) {
            const auto due = std::max(task.slot.due, meter.availability().rest_until());
            if (due > now) wake = std::min(wake, due);
            if (due > now || task.slot.deadline >= earliest) continue;
            earliest = task.slot.deadline;
            chosen = &meter;
            group = static_cast<size_t>(&task - meter.tasks().data());
        }
    }
    if (!chosen) return false;
    if (ready_for(*chosen) > now) {
        wake = std::min(wake, ready_for(*chosen));
        return false;
    }
    const auto request = chosen->next_request(group);
    if (request && late_replies_[request->unit].could_pass_for(*request, now)) {
        probe(*chosen);
    } else if (request) {
        const auto reply = exchange(*chosen, *request, {chosen->device()->settings.timeout});
        if (auto correction = chosen->accept(group, reply, last_exchange_)) submit(std::move(*correction));
    }
    return true;
}

void Poller::probe(PolledDevice& meter) {
    std::optional<Duration> slowest;
    for (const auto& other : meters_) slowest = std::max(slowest, other.availability().reply_time());
    exchange(meter, meter.availability().probe(late_replies_[meter.device()->settings.address]),
             {meter.availability().probe_timeout(slowest)});
}

modbus::Reply Poller::exchange(PolledDevice& meter, const modbus::Request& request,
                               const modbus::RequestTimeouts& timeouts) {
    const auto& settings = meter.device()->settings;
    const auto start = clock_.now();
    auto reply = line_.transact(request, timeouts);
    const auto now = clock_.now();
    if (reply.status == modbus::ReplyStatus::not_sent) return reply;
    last_exchange_ = now - start + meter.cost().overhead - bus_.settings.reply_time;
    busy_ += last_exchange_;
    ++health_.requests;
    health_.timeouts += reply.status == modbus::ReplyStatus::timeout ? 1 : 0;
    health_.exceptions += reply.status == modbus::ReplyStatus::exception ? 1 : 0;
    port_.note(reply.status, now);

    auto& availability = meter.availability();
    const auto before = availability.state();
    auto& late_reply = late_replies_[request.unit];
    const bool trusted = late_reply.record_outcome(request, reply, now, settings.timeout);
    if (modbus::is_reply(reply.status)) {
        availability.answered(reply.delay);
        if (!trusted && !request.is_write()) rest_address(settings.address, late_reply.lost_at(request));
    } else {
        availability.failed(now);
    }
    meter.report_availability(before, [&] {
        const auto cause = reply.status == modbus::ReplyStatus::port_error ? "the port failed: " + line_.failure()
                           : reply.exception != 0                          ? modbus::describe_exception(reply.exception)
                                                  : fmt::format("no reply from address {} within {}", settings.address,
                                                                format_duration(settings.timeout));
        return fmt::format("{}; {}", cause, port_.advice());
    });
    // The port is reopened after a long silence, and if that is the cure it should show at once.
    if (reply.status == modbus::ReplyStatus::timeout && !line_.is_open()) {
        for (auto& other : meters_) {
            if (other.availability().state() == State::offline) other.availability().mark_offline();
        }
    }
    // The acknowledgement of an equal write is as good as this one's: the read-back has the last word.
    return trusted || (request.is_write() && reply.status == modbus::ReplyStatus::ok)
               ? reply
               : modbus::Reply{modbus::ReplyStatus::timeout};
}

void Poller::rest_address(uint8_t address, Instant until) {
    for (auto& meter : meters_) {
        if (meter.device()->settings.address == address) meter.availability().rest(until);
    }
}

void Poller::mark_offline() {
    for (auto& meter : meters_) {
        const auto before = meter.availability().state();
        meter.availability().mark_offline();
        meter.report_availability(before,
                                  [&] { return fmt::format("the port of {} is not open", bus_.settings.name); });
    }
}

void Poller::report_health() {
    const auto now = clock_.now();
    BusLoadEstimate demand;
    for (const auto& meter : meters_) {
        for (size_t group = 0; group < meter.tasks().size(); ++group)
            demand.add(*meter.device(), group, meter.tasks()[group].cost);
    }
    if (demand.total() > 1.02 && !std::exchange(overload_logged_, true))
        log_warning("{}: {}", bus_.settings.name, demand.advice());
    health_.port_open = line_.is_open();
    health_.demand = demand.total();
    health_.noise_bytes = line_.noise_bytes();
    if (now >= health_since_ + health_interval) {
        health_.load = std::min(1.0, to_seconds(std::exchange(busy_, 0s)) / to_seconds(now - health_since_));
        health_since_ = now;
    }
    on_event_(health_);
}

void Poller::shut_down(const std::string& why) {
    for (auto& command : commands_) command.run.abandon(why);
    finish_commands();
    for (auto& meter : meters_) meter.save();
}

}  // namespace meterbridge::poll
