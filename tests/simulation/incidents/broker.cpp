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

/// Has the broker refuse the messages for which `is_refused` is true.
bool refuse(const Scene& scene, std::function<bool(const mqtt::OutgoingMessage&)> is_refused) {
    auto& world = scene.world;
    if (world.broker.refuses) return false;
    world.broker.refuses = [&world, refuses = std::move(is_refused)](const mqtt::OutgoingMessage& message) {
        if (!refuses(message)) return false;
        world.subscriber.on_refused(world.now(), message);
        return true;
    };
    world.after(scene.length, [&world] {
        world.broker.refuses = nullptr;
        world.broker.denial = fake::Denial::refuse;
    });
    world.record_period(world.record.broker_refusing, scene.length);
    return true;
}

bool refusing_broker(const Scene& scene) {
    auto& random = scene.world.random;
    return refuse(scene, [&random, probability = random.one_of({0.1, 0.5, 1.0})](const auto&) {
        return random.chance(probability);
    });
}

bool deny_topic(const Scene& scene, const std::string& part) {
    return refuse(
        scene, [part](const mqtt::OutgoingMessage& message) { return message.topic.find(part) != std::string::npos; });
}

bool access_rule(const Scene& scene) {
    return deny_topic(scene, scene.world.random.one_of<std::string>({"/backlog/", "/state/", "/event", "/result",
                                                                     "/counters", "/" + scene.plan().name + "/"}));
}

bool access_rule_that_hangs_up(const Scene& scene) {
    auto& world = scene.world;
    if (world.broker.refuses || !begin_broker_trouble(scene, scene.length)) return false;
    world.broker.denial = world.random.one_of({fake::Denial::hang_up, fake::Denial::refuse_and_hang_up});
    deny_topic(scene, world.random.one_of<std::string>({"/backlog/", "/meta", "/event"}));
    world.broker.break_connection();
    return true;
}

/// The broker restarts with limits, and later without them again.
bool limited_broker(const Scene& scene) {
    auto& world = scene.world;
    auto& broker = world.broker;
    if (!begin_broker_trouble(scene, scene.length)) return false;
    world.after(scene.length, [&broker, usual = broker.limits] {
        broker.limits = usual;
        broker.break_connection();
    });
    broker.limits = {.window = world.random.one_of<size_t>({1, 4, 19}),
                     .max_packet_bytes = world.random.one_of<size_t>({1000, 65536}),
                     .can_retain = scene.may_lose_store || world.random.chance(0.5),
                     .has_wildcards = world.random.chance(0.5)};
    if (!broker.limits.can_retain) {
        broker.retained.clear();
        world.record_period(world.record.retained_lost, scene.length);
    }
    broker.break_connection();
    return true;
}

/// Another program retains topics under the bridge's prefix, in the bridge's own style.
bool neighbour(const Scene& scene) {
    auto& broker = scene.world.broker;
    const auto device = scene.world.site.prefix + "/" + std::string(neighbours_device);
    broker.publish(device + "/availability", "online", true);
    broker.publish(device + "/meta", R"({"name":"garage"})", true);
    broker.publish(device + "/state/status", R"({"time":"2027-03-01T12:00:00.000Z","open":true})", true);
    return true;
}

bool add_or_remove_device(const Scene& scene) {
    scene.world.site.has_spare_device = !scene.world.site.has_spare_device;
    scene.world.reload_bridge();
    return true;
}

}  // namespace

Incidents broker_incidents() {
    return {{"broker: outage", broker_outage},
            {"broker: restart without retained messages", broker_loses_retained},
            {"broker: frozen", frozen_broker},
            {"broker: broken connection", broken_connection},
            {"broker: slow link", slow_link},
            {"broker: refuses messages", refusing_broker},
            {"broker: denies a topic", access_rule},
            {"broker: hangs up on a denied topic", access_rule_that_hangs_up},
            {"broker: states limits", limited_broker},
            {"broker: another program under the prefix", neighbour},
            {"reload: a device is added or removed", add_or_remove_device}};
}

}  // namespace meterbridge::seeded
