// What makes a counter's reading differ from the energy that was used.

#include "tests/simulation/incidents/incident.h"

namespace meterbridge::seeded {

namespace {

using GlitchKind = Counter::Glitch::Kind;

/// A glitch that lasts for `counters.settle` is a jump by definition, so this stays well below that.
int most_glitch_reads(const MeterPlan& plan) {
    return std::max(2, static_cast<int>(plan.settle / plan.energy_period / 3));
}

template <GlitchKind Kind>
bool glitch(const Scene& scene) {
    auto& random = scene.world.random;
    const auto& plan = scene.plan();
    const bool has_range = plan.counter_type == CounterType::ends_at_10000 || plan.counter_type == CounterType::f32;
    if (!scene.counter().may_glitch() || (Kind == GlitchKind::beyond_range && !has_range)) return false;
    int reads = random.one_of({1, 1, 2, most_glitch_reads(plan)});
    // These two are harmless however long they last.
    if (Kind == GlitchKind::beyond_range || Kind == GlitchKind::step_back) reads = random.one_of({1, 3, 40});
    const auto size = random.chance(0.5) ? random.any_size(3, 30) : random.any_size(30, 100'000);
    scene.counter().start_glitch({Kind, reads, size});
    return true;
}

bool power_spike(const Scene& scene) {
    if (!scene.plan().has_power) return false;
    scene.the_meter().spike_power();
    scene.world.after(scene.plan().live_period, [scene] { glitch<GlitchKind::spike>(scene); });
    return true;
}

/// The meter reads 0 as it loses power, is away for a while, and reads 0 again as it boots.
bool meter_reboot(const Scene& scene) {
    if (!scene.counter().may_glitch()) return false;
    const int zeros_before = most_glitch_reads(scene.plan()) > 2 ? 2 : 1;
    scene.counter().start_glitch({GlitchKind::zero, zeros_before + 1});
    scene.world.after(zeros_before * scene.plan().energy_period, [scene] { silence_meter(scene, scene.length); });
    return true;
}

/// Anything from 0 to far above the old reading, and sometimes just before the end of the range.
double new_reading(const Scene& scene) {
    auto& random = scene.world.random;
    const auto end = scene.plan().wraps_at();
    if (end && random.chance(0.3)) return *end - random.between(0.1, 1) * scene.plan().peak_kw;
    if (random.chance(0.3)) return scene.counter().reading() + random.any_size(3, 300);
    return random.chance(0.3) ? 0 : random.between(0, 30'000);
}

bool preset_on_panel(const Scene& scene) {
    const auto reading = new_reading(scene);
    scene.counter().set_reading(reading);
    return true;
}

bool ratio_on_panel(const Scene& scene) {
    if (!scene.plan().has_ratio) return false;
    scene.counter().set_ratio(scene.world.random.one_of({1, 2, 5, 40}));
    return true;
}

bool replaced_meter(const Scene& scene) {
    // Nobody can swap a meter so fast that the bridge does not see it go offline.
    silence_meter(scene, std::max<Duration>(scene.length, 3min));
    scene.the_meter().replace(new_reading(scene), scene.world.now());
    return true;
}

bool corrected_scale(const Scene& scene) {
    auto& plan = scene.plan();
    if (plan.counter_type != CounterType::u32) return false;
    plan.multiplier = plan.multiplier == 1 ? scene.world.random.one_of({2, 10}) : 1;
    scene.the_meter().set_multiplier(plan.multiplier, scene.world.now());
    scene.world.reload_bridge();
    return true;
}

}  // namespace

Incidents counter_incidents() {
    return {{"counter: reads 0", glitch<GlitchKind::zero>, 2},
            {"counter: spike", glitch<GlitchKind::spike>, 2},
            {"counter: beyond its range", glitch<GlitchKind::beyond_range>},
            {"counter: rounding step back", glitch<GlitchKind::step_back>},
            {"counter: spike after a power spike", power_spike},
            {"counter: 0 around a meter's reboot", meter_reboot},
            {"counter: preset on the panel", preset_on_panel},
            {"counter: ratio changed on the panel", ratio_on_panel},
            {"counter: meter replaced", replaced_meter},
            {"reload: corrected scale", corrected_scale}};
}

}  // namespace meterbridge::seeded
