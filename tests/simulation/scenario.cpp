#include "tests/simulation/scenario.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/text.h"
#include "tests/simulation/incidents/incident.h"

namespace meterbridge::seeded {

namespace {

/// Each seed has only some kinds of incident ("swarm testing"). With all of them at once, the bridge would be down or
/// cut off so often that long chains of milder events would never happen. Each kind appears as often as its weight.
Incidents choose_incidents(Random& random) {
    const auto share = random.one_of({0.15, 0.3, 0.5, 0.9});
    Incidents chosen{{"command: relay", switch_relay}};
    for (const auto& family :
         {bus_incidents(), counter_incidents(), command_incidents(), broker_incidents(), computer_incidents()}) {
        for (const auto& incident : family) {
            if (random.chance(share)) chosen.insert(chosen.end(), incident.weight, incident);
        }
    }
    return chosen;
}

void keep_changing_load(World& world, size_t meter) {
    const auto peak = world.site.meters[meter].peak_kw;
    const auto load = world.random.chance(0.15) ? 0 : world.random.between(0, peak);
    world.meters[meter].counter(world.now()).set_load(load);
    world.after(world.random.any_duration(5s, 1h), [&world, meter] { keep_changing_load(world, meter); });
}

/// Starts one incident after another, so that they overlap. Returns when all have ended.
void run_storm(World& world, const Incidents& incidents) {
    auto& random = world.random;
    const auto end = world.now() + random.any_duration(2min, 40min);
    const auto longest_pause = random.one_of<Duration>({1min, 5min, 15min});
    const auto longest_incident = random.one_of<Duration>({30s, 10min, 10min, 30min, 2h});
    const bool may_lose_store = random.chance(0.5);
    const auto favourite_meter = random.below(world.site.meters.size());
    auto all_over_at = end;
    while (world.now() < end) {
        const auto& incident = incidents[random.below(incidents.size())];
        const auto meter = random.chance(0.7) ? favourite_meter : random.below(world.site.meters.size());
        const Scene scene{world, meter, random.any_duration(longest_incident / 100, longest_incident), may_lose_store};
        const auto began_at = world.now();
        if (incident.start(scene)) {
            ++world.record.faults[std::string(incident.name)];
            world.record.note(began_at, fmt::format("INCIDENT {} ({}, {:.3f} s)", incident.name, scene.plan().name,
                                                    to_seconds(scene.length)));
            all_over_at = std::max(all_over_at, world.now() + scene.length);
        }
        // Races need a second incident within milliseconds.
        const auto pause = random.chance(0.3) ? random.any_duration(1ms, 5s) : random.any_duration(5s, longest_pause);
        world.run_until(world.now() + pause);
    }
    world.cancel_after_steps();
    world.run_until(all_over_at);
}

}  // namespace

void play_scenario(uint64_t seed, Duration length, Record& record) {
    World world(seed, record);
    const auto incidents = choose_incidents(world.random);
    for (size_t meter = 0; meter < world.site.meters.size(); ++meter) keep_changing_load(world, meter);
    // The bridge must believe a counter's very first reading, so nothing goes wrong until it has saved that.
    world.run_until(world.now() + 20min);
    while (world.now() < record.start + length) {
        run_storm(world, incidents);
        // Long enough for every jump to settle, and for the store and the broker to get their copies again.
        world.run_until(world.now() + world.random.any_duration(40min, 90min));
        const bool retains_spare = std::ranges::any_of(
            world.broker.retained, [](const auto& held) { return split(held.first, '/')[1] == spare_device; });
        record.calm_brokers.push_back(
            {world.now(), world.site.has_spare_device, retains_spare, world.broker.limits_broken});
    }
    record.end = world.now();
}

}  // namespace meterbridge::seeded
