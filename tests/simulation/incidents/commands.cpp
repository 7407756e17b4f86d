// What users and their automations ask of the bridge.

#include <fmt/core.h>

#include "bridge/base/text.h"
#include "tests/simulation/incidents/incident.h"

namespace meterbridge::seeded {

namespace {

/// `members` are those of the payload, apart from `id`.
void send_command(const Scene& scene, Command command, const std::string& point, const std::string& members,
                  bool retain = false) {
    auto& world = scene.world;
    command.meter = scene.meter;
    command.sent_at = world.now();
    const auto payload = fmt::format(R"({{"id":{},{}}})", world.record.commands.size(), members);
    world.record.commands.push_back(std::move(command));
    world.broker.publish(fmt::format("{}/{}/set/{}", world.site.prefix, scene.plan().name, point), payload, retain);
}

void send_relay_command(const Scene& scene, Command command, bool retain) {
    auto members = fmt::format(R"("value":"{}")", command.on ? "ON" : "OFF");
    if (command.switch_back_after)
        members += fmt::format(R"(,"for":"{}")", format_duration(*command.switch_back_after));
    const auto point = fmt::format("relay_{}", *command.relay + 1);
    send_command(scene, std::move(command), point, members, retain);
}

Command random_relay_command(Random& random) {
    // Most go to the same relay, so that they meet each other's timers.
    Command command{.relay = random.chance(0.8) ? 0U : 1U, .on = random.chance(0.6)};
    if (random.chance(0.65)) {
        const auto shortest = random.one_of<Duration>({100ms, 30s});
        command.switch_back_after = std::chrono::round<std::chrono::milliseconds>(random.any_duration(shortest, 1h));
    }
    return command;
}

bool burst_of_commands(const Scene& scene) {
    auto& random = scene.world.random;
    for (auto count = 2 + random.below(4); count > 0; --count)
        scene.world.after(random.any_duration(1ms, 6s), [scene] { switch_relay(scene); });
    return true;
}

/// To the bridge, this is also how an old retained command looks when a bridged broker passes it on.
bool retained_command(const Scene& scene) {
    auto command = random_relay_command(scene.world.random);
    command.must_fail = scene.world.site.refuses_retained_commands;
    send_relay_command(scene, std::move(command), true);
    return true;
}

bool invalid_command(const Scene& scene) {
    const auto* members = scene.world.random.one_of<const char*>(
        {R"("value":"MAYBE")", R"("value":"ON","for":"10ms")", R"("value":"OFF","for":"soon")"});
    send_command(scene, {.relay = 0, .must_fail = true}, "relay_1", members);
    return true;
}

void send_to_first_relay(const Scene& scene, bool on, std::optional<Duration> switch_back_after) {
    send_relay_command(scene, {.relay = 0, .on = on, .switch_back_after = switch_back_after}, false);
}

bool timer_on_dead_meter(const Scene& scene) {
    send_to_first_relay(scene, true, 10s);
    scene.world.after(3s, [scene] { silence_meter(scene, scene.length + 6min); });
    return true;
}

/// The meter takes the second command's write, and falls silent before it can be read back.
bool unconfirmed_opposite_timer(const Scene& scene) {
    const bool on = scene.world.random.chance(0.7);
    send_to_first_relay(scene, !on, 3min);
    scene.world.after(5s, [scene, on] { send_to_first_relay(scene, on, 1min); });
    scene.world.after(5s + 10ms, [scene] { silence_meter(scene, 20s); });
    return true;
}

/// The disk fills up before the second command cancels the timer, and the bridge crashes before it works again.
bool cancellation_on_full_disk(const Scene& scene) {
    auto brief = scene;
    brief.length = 10s;
    send_to_first_relay(scene, true, 1min);
    scene.world.after(3s, [brief] { fill_disk(brief); });
    scene.world.after(5s, [scene] { send_to_first_relay(scene, true, std::nullopt); });
    scene.world.after(10s, [brief] { crash(brief); });
    return true;
}

bool reset_command(const Scene& scene) {
    send_command(scene, {}, "reset_energy", fmt::format(R"("confirm":"{}")", scene.plan().name));
    return true;
}

bool ratio_command(const Scene& scene) {
    if (!scene.plan().has_ratio) return false;
    // Writing the same ratio again makes the bridge expect a jump that never comes.
    const auto ratio = scene.world.random.one_of({scene.counter().ratio(), 1, 5});
    send_command(scene, {}, "ct_ratio", fmt::format(R"("value":{})", ratio));
    return true;
}

}  // namespace

bool switch_relay(const Scene& scene) {
    send_relay_command(scene, random_relay_command(scene.world.random), false);
    return true;
}

Incidents command_incidents() {
    return {{"command: relay", switch_relay, 8},
            {"command: burst", burst_of_commands, 2},
            {"command: retained", retained_command},
            {"command: invalid", invalid_command},
            {"command: reset energy", reset_command},
            {"command: ratio", ratio_command},
            {"timer: due on a dead meter", timer_on_dead_meter},
            {"timer: opposed by an unconfirmed command", unconfirmed_opposite_timer},
            {"timer: cancelled on a full disk", cancellation_on_full_disk}};
}

}  // namespace meterbridge::seeded
