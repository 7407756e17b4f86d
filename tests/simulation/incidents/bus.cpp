// What goes wrong between the bridge and a meter.

#include "tests/simulation/incidents/incident.h"

namespace meterbridge::seeded {

namespace {

/// How long the bridge may distrust replies after a timeout.
constexpr Duration recovery_time = 5s;

/// Gives a fault a probability for the length of the scene. Returns false if that fault is already active.
bool raise_probability(const Scene& scene, double& probability) {
    if (probability > 0) return false;
    probability = scene.world.random.one_of({0.05, 0.3, 0.6, 1.0});
    scene.world.after(scene.length, [&probability] { probability = 0; });
    return true;
}

void record_line_trouble(const Scene& scene) {
    for (auto* meter : scene.world.line_of(scene.meter).meters)
        scene.world.record_period(meter->record().read_trouble, scene.length + recovery_time);
}

template <double Line::Faults::*Probability>
bool line_fault(const Scene& scene) {
    if (!raise_probability(scene, scene.world.line_of(scene.meter).faults.*Probability)) return false;
    record_line_trouble(scene);
    return true;
}

template <double Meter::Faults::*Probability>
bool write_fault(const Scene& scene) {
    if (!raise_probability(scene, scene.the_meter().faults.*Probability)) return false;
    scene.world.record_period(scene.meter_record().write_trouble, scene.length + recovery_time);
    // The fault shows only if a write meets it.
    if (scene.world.random.chance(0.7)) switch_relay(scene);
    return true;
}

/// Every code of the Modbus specification, and two that vendors have made up. The most treacherous is 5: "accepted,
/// still working".
uint8_t any_exception_code(Random& random) {
    if (random.chance(0.25)) return 5;
    return random.one_of<uint8_t>({1, 2, 3, 4, 5, 6, 7, 8, 0x0A, 0x0B, 0x0C, 0x80});
}

bool write_exceptions(const Scene& scene) {
    if (!write_fault<&Meter::Faults::write_exception>(scene)) return false;
    scene.the_meter().faults.write_code = any_exception_code(scene.world.random);
    return true;
}

bool read_exceptions(const Scene& whole_scene) {
    auto scene = whole_scene;
    scene.length = std::min<Duration>(scene.length, 3min);
    auto& faults = scene.the_meter().faults;
    if (!raise_probability(scene, faults.read_exception)) return false;
    faults.read_code = any_exception_code(scene.world.random);
    // The bridge tries a refused register again after a minute, and then at growing intervals.
    scene.world.record_period(scene.meter_record().read_trouble, 3 * scene.length + 3min);
    return true;
}

/// The bridge must learn nothing from this, so unlike after `read_exceptions`, the very next poll must be complete.
bool busy_meter(const Scene& scene) {
    auto& faults = scene.the_meter().faults;
    if (faults.busy_code != 0) return false;
    faults.busy_code = scene.world.random.one_of<uint8_t>({4, 5, 6, 6, 6, 7, 8, 0x80});
    scene.world.after(scene.length, [&faults] { faults.busy_code = 0; });
    scene.world.record_period(scene.meter_record().read_trouble, scene.length + recovery_time);
    return true;
}

void keep_polling_as_second_master(World& world, Line& line, const modbus::Request& request, Duration period) {
    if (line.faults.second_master == 0) return;
    line.carry_foreign_read(request, world.now());
    world.after(period,
                [&world, &line, request, period] { keep_polling_as_second_master(world, line, request, period); });
}

bool second_master(const Scene& whole_scene) {
    /// The bridge waits for twice the other master's longest pause, of at most two minutes, before it trusts again.
    constexpr Duration longest_distrust = 4min + 10s;
    auto scene = whole_scene;
    scene.length = std::min<Duration>(scene.length, 5min);
    auto& world = scene.world;
    auto& line = world.line_of(scene.meter);
    if (!raise_probability(scene, line.faults.second_master)) return false;
    const modbus::Request request{scene.plan().unit, modbus::function_code::read_holding_registers, 0x4000,
                                  world.random.one_of({1, 2, 4, 7})};
    keep_polling_as_second_master(world, line, request, world.random.any_duration(2s, 1min));
    scene.length += longest_distrust;
    record_line_trouble(scene);
    return true;
}

bool dead_meter(const Scene& scene) {
    silence_meter(scene, scene.length);
    return true;
}

bool busy_gateway(const Scene& whole_scene) {
    /// A dead meter is left alone for four times the busy time, and there may be two such meters.
    constexpr Duration longest_recovery = 2min;
    auto scene = whole_scene;
    auto& line = scene.world.line_of(scene.meter);
    const bool has_gateway = scene.world.site.ports[scene.plan().bus].starts_with("rtu+tcp");
    if (!has_gateway || line.gateway_busy_time > 0s) return false;
    line.gateway_busy_time = scene.world.random.one_of<Duration>({1s, 2400ms, 2400ms, 6s});
    scene.world.after(scene.length, [&line] { line.gateway_busy_time = 0s; });
    silence_meter(scene, scene.length);
    scene.length += longest_recovery;
    record_line_trouble(scene);
    return true;
}

bool unplugged_port(const Scene& scene) {
    auto& wire = scene.world.line_of(scene.meter).wire;
    if (!wire.plugged_in) return false;
    wire.plugged_in = false;
    scene.world.after(scene.length, [&wire] { wire.plugged_in = true; });
    record_line_trouble(scene);
    return true;
}

}  // namespace

void silence_meter(const Scene& scene, Duration length) {
    scene.world.record_period(scene.meter_record().dead, length);
    scene.world.record_period(scene.meter_record().read_trouble, length + recovery_time);
}

Incidents bus_incidents() {
    return {{"line: lost requests", line_fault<&Line::Faults::lost_request>},
            {"line: lost replies", line_fault<&Line::Faults::lost_reply>},
            {"line: late replies", line_fault<&Line::Faults::late_reply>},
            {"line: corrupt replies", line_fault<&Line::Faults::corrupt_reply>},
            {"line: noise", line_fault<&Line::Faults::noise>},
            {"line: unplugged port", unplugged_port},
            {"line: second master", second_master},
            {"line: gateway busy with a dead meter", busy_gateway, 3},
            {"meter: dead", dead_meter, 2},
            {"meter: busy", busy_meter},
            {"meter: exceptions on reads", read_exceptions},
            {"meter: exceptions on writes", write_exceptions, 3},
            {"meter: ignored writes", write_fault<&Meter::Faults::ignored_write>},
            {"meter: delayed writes", write_fault<&Meter::Faults::delayed_write>},
            {"meter: lost acknowledgements", write_fault<&Meter::Faults::lost_acknowledgement>}};
}

}  // namespace meterbridge::seeded
