#include "bridge/poll/polled_device.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "bridge/poll/alarm_log.h"
#include "bridge/poll/clock_sync.h"

namespace meterbridge::poll {
namespace {

/// When a group that is read only once is tried again, if it could not be read.
constexpr Duration incomplete_retry_time = 10s;

}  // namespace

PolledDevice::PolledDevice(config::BusDevicePtr device, const config::WireCost& cost,
                           const PersistedDeviceState& stored, Schedule& schedule, const Clock& clock,
                           const BusEventHandler& on_event)
    : device_(std::move(device)),
      cost_(cost),
      schedule_(schedule),
      clock_(clock),
      on_event_(on_event),
      slots_(device_->rates.size()),
      availability_(*device_, cost),
      log_cursor_(stored.cursor),
      groups_(device_->rates.size()) {
    if (device_->register_map->sunspec) sunspec_ = std::make_unique<SunSpecLocator>(device_);
    start_polling();
}

void PolledDevice::carry_on_as(config::BusDevicePtr device, const config::WireCost& cost) {
    // Planning again forgets which registers the meter lacks, so another model's longer silence is no reason for it.
    const auto change = std::chrono::abs(cost.overhead - cost_.overhead);
    for (auto& state : groups_) state.must_plan_again |= change > 8 * cost.character;
    device_ = std::move(device);
    cost_ = cost;
}

void PolledDevice::start_polling() {
    const auto holds = [&](size_t group, const auto& predicate) {
        return std::ranges::any_of(device_->groups()[group].points,
                                   [&](size_t point) { return predicate(device_->point(point)); });
    };
    auto earliest_deadline = Instant::max();
    for (size_t group = 0; group < groups_.size(); ++group) {
        if (!device_->is_updated_regularly(group)) continue;
        slots_.set(group, schedule_.first_slot(device_->rates[group], clock_.now()));
        earliest_deadline = std::min(earliest_deadline, slots_[group].deadline);
    }
    auto counters_deadline = Instant::max();
    for (size_t group = 0; group < groups_.size(); ++group) {
        if (!device_->is_updated_regularly(group)) continue;
        // A client that reads powers and counters in one request gets nothing until all of them have been read.
        if (device_->settings.emulated_groups.contains(device_->groups()[group].name))
            slots_.hurry(group, earliest_deadline + 100ms);
        if (holds(group, [](const model::Point& point) { return point.counter != model::Counter::no; }))
            counters_deadline = std::min(counters_deadline, slots_[group].deadline);
    }
    // Even on a busy bus, a new serial number or ratio must be known before a counter's rise has been confirmed.
    for (size_t group = 0; group < groups_.size(); ++group) {
        if (device_->is_updated_regularly(group) && holds(group, std::mem_fn(&model::Point::tells_of_jumps)))
            slots_.hurry(group, counters_deadline);
    }
}

void PolledDevice::report_unknown(size_t group) {
    on_event_(Reading{device_, group, clock_.wall(), std::vector<model::Value>(device_->groups()[group].points.size()),
                      clock_.now()});
}

void PolledDevice::report_availability(DeviceAvailability::State before,
                                       const std::function<std::string()>& offline_reason) {
    if (availability_.state() == before) return;
    if (is_online()) {
        on_event_(Availability{device_, true});
        if (before == DeviceAvailability::State::offline) start_polling();
        return;
    }
    on_event_(Availability{device_, false, offline_reason()});
    if (sunspec_) {
        sunspec_->forget();
        availability_.choose_probes(*device_);
    }
    for (size_t group = 0; group < groups_.size(); ++group) {
        auto& state = groups_[group];
        // Otherwise the broker's retained message would go on showing the last values.
        if (device_->is_updated_regularly(group) || state.poll || slots_[group].requested) report_unknown(group);
        // This also forgets which registers the meter lacks: it may come back with other firmware.
        state = {};
        slots_.set(group, {});
    }
}

void PolledDevice::request_poll(size_t group) {
    if (availability_.state() == DeviceAvailability::State::offline) return report_unknown(group);
    const auto& state = groups_[group];
    if (slots_[group].requested) return;
    // After a poll, the group waits for as long as that poll took. So a flood of requests gets half of the bus at most.
    const auto now = clock_.now();
    const auto due = state.began ? now : std::max(now, state.last_ended + state.last_bus_time);
    slots_.set(group, schedule_.requested_slot(due));
}

void PolledDevice::after_write(const Command& command) {
    const bool moves_counters = command.write().moves_counters;
    if (availability_.state() == DeviceAvailability::State::offline) return;
    const auto is_counter = [&](size_t point) { return device_->point(point).counter != model::Counter::no; };
    for (size_t group = 0; group < groups_.size(); ++group) {
        const auto& points = device_->groups()[group].points;
        const bool holds_target = group == command.target().group && !points.empty();
        const bool holds_moved_counter =
            moves_counters && device_->is_updated_regularly(group) && std::ranges::any_of(points, is_counter);
        if (!holds_target && !holds_moved_counter) continue;
        groups_[group].began.reset();  // a poll in progress may hold values from before the write, so start it again
        slots_.set(group, schedule_.requested_slot(clock_.now()));
    }
}

void PolledDevice::restart_polls() {
    for (size_t group = 0; group < groups_.size(); ++group) {
        auto& state = groups_[group];
        state.began.reset();
        const auto& rate = device_->rates[group];
        // The only reading of such a group may have been voided.
        if (state.poll && std::holds_alternative<model::OnConnecting>(rate))
            slots_.set(group, schedule_.first_slot(rate, clock_.now()));
    }
}

void PolledDevice::note_served_read() {
    for (auto& state : groups_) {
        if (state.poll) state.poll->note_served_read();
    }
}

std::optional<modbus::Request> PolledDevice::next_request(size_t group) {
    auto& state = groups_[group];
    const auto walk_read = sunspec_ && !state.began ? sunspec_->next(clock_.now()) : std::nullopt;
    is_walking_ = walk_read.has_value();
    if (walk_read) return modbus::read_request(device_->settings.address, *walk_read);
    if (!state.began) {
        const auto& device = sunspec_ ? sunspec_->located() : device_;
        if (!device) {
            skip_poll(group);
            return std::nullopt;
        }
        if (std::exchange(state.must_plan_again, false) || !state.poll)
            state.poll = std::make_unique<GroupPoll>(device, group, cost_);
        state.began = clock_.now();
        state.bus_time = 0s;
        state.poll->begin(*state.began);
    }
    if (const auto range = state.poll->next()) return modbus::read_request(device_->settings.address, *range);
    // The meter refuses every register of this group. Without a delay, a continuous group would now loop at full speed.
    finish_poll(group);
    slots_.delay_until(group, clock_.now() + 1s);
    return std::nullopt;
}

void PolledDevice::skip_poll(size_t group) {
    report_unknown(group);
    const auto& rate = device_->rates[group];
    const auto now = clock_.now();
    slots_.set(group, std::holds_alternative<model::OnConnecting>(rate)
                          ? schedule_.first_slot(rate, now + incomplete_retry_time)
                          : schedule_.next_slot(slots_[group], rate, now, now));
    // Without a delay, a continuous group would loop at full speed.
    if (std::holds_alternative<model::Continuously>(rate)) slots_.delay_until(group, now + 1s);
}

void PolledDevice::accept_sunspec_walk(const modbus::Reply& reply) {
    const bool has_moved = sunspec_->accept(reply, clock_.now());
    if (!has_moved) return;
    availability_.choose_probes(sunspec_->located() ? *sunspec_->located() : *device_);
    restart_polls();
    for (auto& state : groups_) state.must_plan_again = true;
}

std::optional<Command> PolledDevice::accept(size_t group, const modbus::Reply& reply, Duration bus_time) {
    if (is_walking_) {
        accept_sunspec_walk(reply);
        return std::nullopt;
    }
    auto& state = groups_[group];
    const bool abandoned = !state.began;  // the device went offline, or the poll is to start again
    if (abandoned || reply.status == modbus::ReplyStatus::not_sent) return std::nullopt;
    if (reply.status == modbus::ReplyStatus::ok) state.bus_time += bus_time;
    state.poll->accept(reply, clock_.now());
    return state.poll->next() ? std::nullopt : finish_poll(group);
}

std::optional<Command> PolledDevice::finish_poll(size_t group) {
    auto& state = groups_[group];
    const auto& rate = device_->rates[group];
    const auto now = clock_.now();
    const auto time = clock_.wall();
    const auto began = state.began.value_or(now);
    const bool was_requested = slots_[group].requested;
    slots_.set(group, schedule_.next_slot(slots_[group], rate, began, now));
    // A group that is read only once would keep its nulls for ever, so it is tried again.
    if (std::holds_alternative<model::OnConnecting>(rate) && !state.poll->is_complete())
        slots_.set(group, schedule_.first_slot(rate, now + incomplete_retry_time));
    state.began.reset();
    state.last_bus_time = state.bus_time;
    state.last_ended = now;

    Reading reading{device_, group, time, state.poll->values(), now, state.poll->counter_scales()};
    reading.lacking_points = state.poll->lacking_points();
    reading.was_requested = was_requested;
    if (sunspec_ && (!state.poll->is_complete() || std::ranges::none_of(reading.values, model::is_known)))
        sunspec_->doubt_location();
    // A power that was read before a timeout must not count as new for an emulated meter.
    const auto is_counter = [&](size_t point) { return device_->point(point).counter != model::Counter::no; };
    if (now - began > 1s && std::ranges::none_of(device_->groups()[group].points, is_counter))
        reading.value_times.assign(reading.values.size(), began);
    on_event_(std::move(reading));

    const auto& log = device_->register_map->log;
    if (log && log->group == group) report_new_alarms(state, time);

    if (now < may_set_clock_at_) return std::nullopt;
    auto correction = clock_correction(device_, group, state.poll->registers(), clock_);
    if (correction) may_set_clock_at_ = now + 1h;  // or a meter whose clock is broken would be written to at every poll
    return correction;
}

void PolledDevice::report_new_alarms(const GroupState& state, WallTime time) {
    // The first read of the log tells which records are old. If it missed some, they would later count as new.
    if (!log_cursor_ && !state.poll->is_complete()) return;
    auto update = update_log(device_, state.poll->registers(), log_cursor_, time);
    if (!update) return;
    log_cursor_ = update->cursor;
    on_event_(std::move(*update));
}

PolledDevice* find_meter(PolledDevices& meters, const std::string& name) {
    const auto found = std::ranges::find_if(meters, [&](const auto& meter) { return meter.device()->name() == name; });
    return found == meters.end() ? nullptr : &*found;
}

PolledDevice* find_meter(PolledDevices& meters, uint8_t address) {
    const auto found =
        std::ranges::find_if(meters, [&](const auto& meter) { return meter.device()->settings.address == address; });
    return found == meters.end() ? nullptr : &*found;
}

}  // namespace meterbridge::poll
