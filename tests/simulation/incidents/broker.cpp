// What goes wrong between the bridge and the broker.

#include "tests/simulation/incidents/incident.h"

namespace meterbridge::seeded {

namespace {

/// The simulated client tries to connect every second.
constexpr Duration reconnect_time = 3s;

/// The broker has one such trouble at a time, so that the end of one does not end another.
bool begin_broker_trouble(const Scene& scene, Duration length) {
    if (scene.world.record.broker_trouble.is_open()) return false;
    scene.world.record_period(scene.world.record.broker_trouble, length + reconnect_time);
    return true;
}

bool restart_broker(const Scene& scene, bool keeps_retained) {
    auto& world = scene.world;
    if (!begin_broker_trouble(scene, scene.length)) return false;
    const auto retained = world.broker.retained;
    world.broker.stop();
    if (keeps_retained) {
        world.broker.retained = retained;
    } else {
        world.record.retained_lost.mark(world.now());
    }
    world.after(scene.length, [&world] { world.broker.start(); });
    return true;
}

bool broker_outage(const Scene& scene) { return restart_broker(scene, true); }

bool broker_loses_retained(const Scene& scene) { return !scene.may_lose_store && restart_broker(scene, false); }

bool frozen_broker(const Scene& scene) {
    if (!begin_broker_trouble(scene, scene.length)) return false;
    scene.world.broker.freeze();
    scene.world.after(scene.length, [&world = scene.world] { world.broker.resume(); });
    return true;
}

bool broken_connection(const Scene& scene) {
    if (!begin_broker_trouble(scene, 0s)) return false;
    scene.world.broker.break_connection();
    return true;
}

bool slow_link(const Scene& scene) {
    if (!begin_broker_trouble(scene, scene.length + 5s)) return false;
    auto& broker = scene.world.broker;
    scene.world.after(scene.length, [&broker, usual = broker.latency] { broker.latency = usual; });
    broker.latency = scene.world.random.any_duration(50ms, 1s);
    return true;
}

bool refusing_broker(const Scene& scene) {
    auto& world = scene.world;
    if (world.broker.refuses) return false;
    const auto probability = world.random.one_of({0.1, 0.5, 1.0});
    world.broker.refuses = [&world, probability](const mqtt::OutgoingMessage& message) {
        if (!world.random.chance(probability)) return false;
        world.subscriber.on_refused(world.now(), message);
        return true;
    };
    world.after(scene.length, [&world] { world.broker.refuses = nullptr; });
    world.record_period(world.record.broker_refusing, scene.length);
    return true;
}

}  // namespace

Incidents broker_incidents() {
    return {{"broker: outage", broker_outage}, {"broker: restart without retained messages", broker_loses_retained},
            {"broker: frozen", frozen_broker}, {"broker: broken connection", broken_connection},
            {"broker: slow link", slow_link},  {"broker: refuses messages", refusing_broker}};
}

}  // namespace meterbridge::seeded
