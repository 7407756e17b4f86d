#include "tests/simulation/world/world.h"

#include <algorithm>
#include <utility>

namespace meterbridge::seeded {

World::World(uint64_t seed, Record& empty_record)
    : record(empty_record),
      random(seed),
      site(record.site = random_site(random)),
      computer(simulation, broker, lines, record) {
    // Start at any time of day, so that midnight falls anywhere in the run.
    simulation->step_wall_clock(from_seconds(random.between(0, 24 * 3600)));
    record.start = now();
    record.true_time_at_start = simulation->wall();

    for (const auto& plan : site.meters) add_meter(record.meters.emplace_back(MeterRecord{plan}), site.ports[plan.bus]);
    record.lookalike_meter.plan = site.meters.front();
    add_meter(record.lookalike_meter, lookalike_site(site).ports.front());
    lines.try_emplace(spare_port, random).first->second.wire.plugged_in = false;

    broker.on_message = [this](const mqtt::OutgoingMessage& message) { subscriber.on_message(now(), message); };
    broker.on_message_to_client = [this](const mqtt::IncomingMessage& message, bool is_replay) {
        subscriber.on_message_to_bridge(now(), message, is_replay);
    };
    record.bridge_down.begin(now());
    start_bridge();
}

void World::add_meter(MeterRecord& meter_record, const std::string& port) {
    auto& meter = meters.emplace_back(meter_record, first_read_number(meters.size()), random, now());
    lines.try_emplace(port, random).first->second.meters.push_back(&meter);
}

void World::run_until(Instant end) {
    while (now() < end) {
        const auto next = agenda_.empty() ? end : std::min(end, agenda_.begin()->first);
        if (simulation->run_until([this] { return step_action_is_due(); }, std::max<Duration>(next - now(), 0s))) {
            std::exchange(step_action_, std::nullopt)->action();
        } else if (!agenda_.empty() && agenda_.begin()->first <= now()) {
            agenda_.extract(agenda_.begin()).mapped()();
        }
    }
}

void World::after_steps(std::function<bool()> trigger, size_t steps, Action action) {
    step_action_ = {std::move(trigger), steps, std::move(action)};
}

bool World::step_action_is_due() {
    if (!step_action_) return false;
    step_action_->triggered = step_action_->triggered || step_action_->trigger();
    return step_action_->triggered && step_action_->steps-- == 0;
}

void World::record_period(Periods& periods, Duration length) {
    periods.begin(now());
    after(length, [this, &periods] { periods.end(now()); });
}

void World::start_bridge() {
    note("the bridge starts");
    record.bridge_down.end(now());
    computer.start(site);
}

void World::stop_bridge() {
    note("the bridge is told to stop");
    record.bridge_down.begin(now());
    computer.stop();
}

void World::crash_bridge() {
    note("the bridge crashes");
    record.bridge_down.begin(now());
    record.crashes.mark(now());
    computer.crash();
}

void World::reload_bridge() {
    if (!bridge_is_up()) return;
    record.reloads.mark(now());
    computer.reload(site);
}

}  // namespace meterbridge::seeded
