// What happens to the bridge's process, its disk and its clock.

#include "tests/simulation/incidents/incident.h"

namespace meterbridge::seeded {

namespace {

/// The bridge tries a failing store again every 2 s.
constexpr Duration store_retry_time = 3s;

/// Half of the restarts are prompt, as under systemd.
Duration downtime(const Scene& scene) {
    return scene.world.random.chance(0.5) ? scene.world.random.any_duration(10ms, 5s) : scene.length;
}

/// Crashes or stops the bridge, and starts it again after `time`. Returns false if it is not running.
bool take_bridge_down(World& world, Duration time, bool crashes) {
    if (!world.bridge_is_up()) return false;
    if (crashes) {
        world.crash_bridge();
    } else {
        world.stop_bridge();
    }
    world.after(time, [&world] { world.start_bridge(); });
    return true;
}

bool clean_stop(const Scene& scene) { return take_bridge_down(scene.world, downtime(scene), false); }

/// Crashes the bridge a few steps of the scheduler after `trigger` has become true.
bool crash_after(const Scene& scene, std::function<bool()> trigger, size_t most_steps) {
    if (!scene.world.bridge_is_up()) return false;
    scene.world.after_steps(std::move(trigger), scene.world.random.below(most_steps), [scene] { crash(scene); });
    return true;
}

bool crash_in_command(const Scene& scene) {
    return crash_after(
               scene, [] { return true; }, 30) &&
           switch_relay(scene);
}

bool crash_after_store_write(const Scene& scene) {
    const auto& disk = scene.world.computer.disk;
    return crash_after(
        scene, [&disk, before = disk.transactions] { return disk.transactions > before; }, 8);
}

/// Resets the counter on the panel, and crashes the bridge around the read at which it believes the new level.
bool crash_in_jump(const Scene& scene) {
    const auto& reads = scene.meter_record().counter_reads;
    const auto settled_at = scene.world.now() + scene.plan().settle;
    const auto has_settled = [&reads, settled_at] { return reads.back().at >= settled_at; };
    if (!crash_after(scene, has_settled, 20)) return false;
    scene.counter().set_reading(0);
    return true;
}

/// Leaves the clock wrong by `error` until a time service corrects it, unless it is already wrong.
void put_clock_wrong(World& world, Duration error, Duration length) {
    if (world.record.clock_wrong.is_open()) return;
    world.computer.set_clock_error(error);
    world.after(length, [&world] { world.computer.set_clock_error(0s); });
}

bool clock_step(const Scene& scene) {
    if (scene.world.record.clock_wrong.is_open()) return false;
    const auto size = scene.world.random.any_duration(10s, 30 * 24h);
    put_clock_wrong(scene.world, scene.world.random.chance(0.5) ? size : -size, scene.length);
    return true;
}

enum class BootClock { right, stale, never_set, future };

template <BootClock Clock>
bool reboot(const Scene& scene) {
    auto& world = scene.world;
    const auto time_off = scene.length + 20s;
    if (!take_bridge_down(world, time_off, world.random.chance(0.6))) return false;
    world.simulation->reboot();
    world.record.reboots.mark(world.now());
    Duration error{};
    if (Clock == BootClock::stale) error = -time_off;
    if (Clock == BootClock::never_set) error = -world.record.true_time(world.now()).time_since_epoch();
    if (Clock == BootClock::future) error = world.random.any_duration(1min, 30 * 24h);
    put_clock_wrong(world, error, time_off + world.random.any_duration(2s, 20min));
    return true;
}

bool late_store(const Scene& scene) {
    auto& world = scene.world;
    auto& disk = world.computer.disk;
    if (!disk.mounted || !take_bridge_down(world, 1s, world.random.chance(0.5))) return false;
    disk.mounted = false;
    world.after(1s + scene.length, [&disk] { disk.mounted = true; });
    world.record_period(world.record.store_trouble, 1s + scene.length + store_retry_time);
    world.record_period(world.record.store_closed, 1s + scene.length + store_retry_time);
    return true;
}

bool store_lost_in_use(const Scene& scene) {
    if (!scene.may_lose_store) return false;
    scene.world.computer.delete_store();
    return true;
}

bool store_lost_while_down(const Scene& scene) {
    return scene.may_lose_store && crash(scene) && store_lost_in_use(scene);
}

/// While the site's bridge is down, another with a meter of the same name and address runs on its state folder.
bool second_bridge(const Scene& scene) {
    auto& world = scene.world;
    if (!take_bridge_down(world, scene.length + 2s, world.random.chance(0.5))) return false;
    world.computer.start(lookalike_site(world.site));
    world.after(scene.length, [&world] { world.computer.stop(); });
    return true;
}

template <int MeterPlan::*Setting>
bool reload_with_changed(const Scene& scene) {
    ++(scene.plan().*Setting);
    scene.world.reload_bridge();
    return true;
}

}  // namespace

bool crash(const Scene& scene) { return take_bridge_down(scene.world, downtime(scene), true); }

bool fill_disk(const Scene& scene) {
    auto& disk = scene.world.computer.disk;
    if (disk.full) return false;
    disk.full = true;
    scene.world.after(scene.length, [&disk] { disk.full = false; });
    scene.world.record_period(scene.world.record.store_trouble, scene.length + store_retry_time);
    return true;
}

Incidents computer_incidents() {
    return {{"bridge: crash", crash},
            {"bridge: crash during a command", crash_in_command, 2},
            {"bridge: crash after a store write", crash_after_store_write},
            {"bridge: crash as a jump settles", crash_in_jump},
            {"bridge: clean stop", clean_stop},
            {"bridge: a second one in its state folder", second_bridge},
            {"clock: step", clock_step, 2},
            {"reboot: right clock", reboot<BootClock::right>},
            {"reboot: stale clock", reboot<BootClock::stale>},
            {"reboot: clock never set", reboot<BootClock::never_set>},
            {"reboot: clock in the future", reboot<BootClock::future>},
            {"store: full", fill_disk, 2},
            {"store: opens late", late_store},
            {"store: deleted while in use", store_lost_in_use},
            {"store: deleted after a crash", store_lost_while_down},
            {"reload: unrelated option", reload_with_changed<&MeterPlan::unrelated_option>},
            {"reload: new title", reload_with_changed<&MeterPlan::title_number>}};
}

}  // namespace meterbridge::seeded
