#include "bridge/poll/polled_device.h"

#include "bridge/poll/alarm_log.h"
#include "bridge/poll/clock_sync.h"

namespace meterbridge::poll {

PolledDevice::PolledDevice(config::BusDevicePtr device, const WireCost& cost, const PersistedDeviceState& memory,
                           Schedule& schedule, const Clock& clock, const BusEventHandler& on_event)
    : device_(std::move(device)),
      cost_(cost),
      schedule_(schedule),
      clock_(clock),
      on_event_(on_event),
      availability_(*device_),
      guard_(device_, memory.baselines, clock.now(), clock.wall()),
      cursor_(memory.cursor),
      tasks_(device_->rates.size()) {
    start_polling();
}

void PolledDevice::start_polling() {
    for (size_t group = 0; group < tasks_.size(); ++group) {
        if (device_->is_updated(group)) tasks_[group].slot = schedule_.first_slot(device_->rates[group], clock_.now());
    }
}

void PolledDevice::report_unknown(size_t group) {
    on_event_(Reading{device_, group, clock_.wall(),
                      std::vector<model::Value>(device_->register_map->groups[group].points.size())});
}

void PolledDevice::report_availability(DeviceAvailability::State before, const std::function<std::string()>& why) {
    if (availability_.state() == before) return;
    const bool online = availability_.state() == DeviceAvailability::State::online;
    on_event_(Availability{device_, online, online ? "" : why()});
    if (online && before == DeviceAvailability::State::offline) start_polling();
    for (size_t group = 0; !online && group < tasks_.size(); ++group) {
        // Retained state must not keep the last values on show.
        if (device_->is_updated(group) || tasks_[group].poll || tasks_[group].slot.requested) report_unknown(group);
        tasks_[group] = {};  // it may come back as other firmware, with other holes
    }
}

void PolledDevice::ask(size_t group, bool afresh) {
    if (availability_.state() == DeviceAvailability::State::offline) return report_unknown(group);
    auto& task = tasks_[group];
    if (afresh) task.began.reset();
    if (task.slot.requested && !afresh) return;
    // Asking without pause gets a group half of the bus at most.
    task.slot =
        schedule_.requested_slot(afresh || task.began ? clock_.now() : std::max(clock_.now(), task.ended + task.cost));
}

void PolledDevice::note_write(const Command& command) {
    const auto& register_map = *device_->register_map;
    if (command.write().rebases) guard_.expect_jump(clock_.now());
    if (availability_.state() == DeviceAvailability::State::offline) return;
    for (size_t group = 0; group < tasks_.size(); ++group) {
        const auto& points = register_map.groups[group].points;
        const auto counts = [&](size_t point) { return register_map.points[point].counter != model::Counter::no; };
        const bool rebased =
            command.write().rebases && device_->is_updated(group) && std::ranges::any_of(points, counts);
        if (rebased || (group == command.target().group && !points.empty())) ask(group, true);
    }
}

std::optional<modbus::Request> PolledDevice::next_request(size_t group) {
    auto& task = tasks_[group];
    if (!task.poll) task.poll = std::make_unique<GroupPoll>(device_, group, cost_);
    if (!task.began) {
        task.began = clock_.now();
        task.spent = 0s;
        task.poll->begin(*task.began);
    }
    if (const auto read = task.poll->next()) return modbus::read_request(device_->settings.address, *read);
    finish(group);
    task.slot.due = std::max(task.slot.due, clock_.now() + 1s);  // a continuous group of holes must not spin
    return std::nullopt;
}

std::optional<Command> PolledDevice::accept(size_t group, const modbus::Reply& reply, Duration spent) {
    auto& task = tasks_[group];
    if (!task.began || reply.status == modbus::ReplyStatus::not_sent) return std::nullopt;  // it went offline meanwhile
    if (reply.status == modbus::ReplyStatus::ok) task.spent += spent;
    task.poll->accept(reply, clock_.now());
    return task.poll->next() ? std::nullopt : finish(group);
}

std::optional<Command> PolledDevice::finish(size_t group) {
    auto& task = tasks_[group];
    const auto now = clock_.now();
    const auto& registers = task.poll->registers();
    Reading reading{device_, group, clock_.wall(), task.poll->values()};
    const auto time = reading.time;
    task.slot = schedule_.next_slot(task.slot, device_->rates[group], task.began.value_or(now), now);
    if (std::holds_alternative<model::OnConnecting>(device_->rates[group]) && !task.poll->is_complete())
        task.slot = schedule_.first_slot(model::OnConnecting(), now + 10s);
    task.began.reset();
    task.cost = task.spent;
    task.ended = now;

    auto events = guard_.filter(reading, now);
    auto correction = now >= may_set_clock_at_ ? clock_correction(device_, reading, registers, clock_) : std::nullopt;
    if (correction) may_set_clock_at_ = now + 1h;  // a clock that will not keep is not written at every poll
    if (auto baselines = guard_.take_unsaved(now, time)) on_event_(BaselineUpdate{device_, std::move(*baselines)});
    for (auto& event : events) on_event_(std::move(event));
    on_event_(std::move(reading));

    const auto& log = device_->register_map->log;
    if (log && log->group == group && (cursor_ || task.poll->is_complete())) {
        if (auto update = update_log(device_, registers, cursor_, time)) {
            cursor_ = update->cursor;
            on_event_(std::move(*update));
        }
    }
    return correction;
}

void PolledDevice::save() {
    if (auto baselines = guard_.take_unsaved(clock_.now(), clock_.wall(), true))
        on_event_(BaselineUpdate{device_, std::move(*baselines)});
}

}  // namespace meterbridge::poll
