#include "tests/simulation/site_plan.h"

#include <fmt/core.h>

#include "bridge/base/text.h"

namespace meterbridge::seeded {

namespace {

MeterPlan random_meter(Random& random) {
    using enum CounterType;
    MeterPlan meter;
    meter.counter_type = random.one_of({u32, u32, u32, u16, f32, ends_at_10000});
    meter.counter_step = meter.counter_type == u16 ? 0.1 : 0.001;
    if (meter.counter_type == u32) meter.counter_step = random.one_of({0.001, 0.01});
    meter.updates_every = random.one_of<Duration>({0s, 0s, 0s, 0s, 15s, 1min});
    meter.has_power = random.chance(0.75);
    meter.has_ratio = meter.counter_type == u32 && random.chance(0.6);
    meter.has_serial_number = random.chance(0.5);
    if (random.chance(0.4)) meter.model_max_kw = 26;
    meter.peak_kw = random.one_of({0.5, 4.0, 20.0});
    if (random.chance(0.4)) meter.user_max_kw = meter.peak_kw * 1.25;
    meter.live_period = random.one_of<Duration>({10s, 30s, 30s, 1min});
    meter.energy_period = random.one_of<Duration>({10s, 30s, 30s, 1min});
    meter.settle = random.one_of<Duration>({2min, 5min, 5min, 10min});
    return meter;
}

std::string counter_keys(const MeterPlan& meter) {
    const auto scale =
        fmt::format("scale: {} * multiplier{}", meter.counter_step, meter.has_ratio ? " * ct_ratio" : "");
    switch (meter.counter_type) {
        case CounterType::u32: return fmt::format("at: {}, type: u32, {}", address::counter, scale);
        case CounterType::u16: return fmt::format("at: {}, type: u16, scale: 0.1", address::counter + 1);
        case CounterType::f32: return fmt::format("at: {}, type: f32", address::counter);
        case CounterType::ends_at_10000: break;
    }
    return fmt::format("at: {}, type: u32, scale: 0.001, wraps_at: 10000", address::counter);
}

std::string device_text(const MeterPlan& meter) {
    return fmt::format(
        "      - {{name: {0}, title: Meter {1}, model: {0}, address: {2}, allow: [control, settings, maintenance],\n"
        "         options: {{multiplier: {3}, unrelated: {4}}}, poll: {{live: {5}, energy: {6}, status: 5m}},\n"
        "         counters: {{settle: {7}{8}}}}}\n",
        meter.name, meter.title_number, meter.unit, meter.multiplier, meter.unrelated_option,
        format_duration(meter.live_period), format_duration(meter.energy_period), format_duration(meter.settle),
        meter.user_max_kw ? fmt::format(", max_power: {}kW", *meter.user_max_kw) : "");
}

}  // namespace

std::optional<double> MeterPlan::wraps_at() const {
    if (counter_type == CounterType::u16) return 6553.6;
    if (counter_type == CounterType::ends_at_10000) return 10000;
    return std::nullopt;
}

SitePlan random_site(Random& random) {
    SitePlan site;
    site.ports = {random.chance(0.25) ? "rtu+tcp://gateway:8899" : "/dev/ttyUSB0"};
    const auto meter_count = random.one_of<size_t>({1, 2, 2, 3});
    for (size_t index = 0; index < meter_count; ++index) {
        auto& meter = site.meters.emplace_back(random_meter(random));
        meter.name = fmt::format("meter{}", index + 1);
        meter.unit = static_cast<uint8_t>(index + 1);
    }
    if (meter_count > 1 && random.chance(0.4)) {
        site.ports.emplace_back("/dev/ttyUSB1");
        site.meters.back().bus = 1;
        site.meters.back().unit = 1;
    }
    site.refuses_retained_commands = random.chance(0.5);
    if (random.chance(0.5)) {
        site.timezone = "Asia/Kolkata";  // it has no summer time, so the oracle needs no time zone database
        site.utc_offset = 5h + 30min;
    }
    site.has_backlog = random.chance(0.9);
    if (random.chance(0.15)) site.backlog_max_age = 5min;
    return site;
}

SitePlan lookalike_site(const SitePlan& site) {
    return {.prefix = "lookalike", .ports = {"/dev/ttyUSB9"}, .meters = {site.meters.front()}};
}

std::string mapping_text(const MeterPlan& meter) {
    std::string text =
        "options:\n"
        "  multiplier: {range: [1, 100], default: 1, about: Scales the counter.}\n"
        "  unrelated: {range: [0, 65535], default: 0, about: Changes nothing.}\n";
    if (meter.model_max_kw) text += fmt::format("max_power: {}kW\n", *meter.model_max_kw);
    text += "groups:\n  live:\n";
    text += fmt::format("    - {{at: {}, name: 'voltage_{{l1,l2,l3}}', unit: V}}\n", address::voltages);
    text += fmt::format("    - {{at: {}, name: live_read, type: u32}}\n", address::live_read_number);
    if (meter.has_power)
        text += fmt::format("    - {{at: {}, name: active_power, type: s32, unit: W}}\n", address::power);
    text += "  energy:\n";
    text += fmt::format("    - {{name: active_energy_import, unit: kWh, {}}}\n", counter_keys(meter));
    text += fmt::format("    - {{at: {}, name: energy_read, type: u32}}\n", address::energy_read_number);
    text += "  status:\n    - {at: 0, table: coil, name: 'relay_{1,2}', access: control}\n";
    text += "  settings:\n";
    text +=
        fmt::format("    - {{name: reset_energy, access: maintenance, rebases: true, steps: [{{at: {}, value: 1}}]}}\n",
                    address::reset);
    if (meter.has_ratio)
        text += fmt::format("    - {{at: {}, name: ct_ratio, access: settings, range: [1, 100]}}\n", address::ratio);
    if (meter.has_serial_number)
        text += fmt::format("  info:\n    - {{at: {}, name: serial_number, type: u32}}\n", address::serial_number);
    return text;
}

std::string configuration_text(const SitePlan& site, const std::filesystem::path& folder) {
    auto text = fmt::format("mqtt: {{url: mqtt://simulated, prefix: {}, retained_commands: {}}}\n", site.prefix,
                            site.refuses_retained_commands ? "refuse" : "ignore_replays");
    text += fmt::format("state_dir: {}\nmappings: [{}]\n", (folder / "state").string(), (folder / "mappings").string());
    text += fmt::format("http: off\nhomeassistant: off\ntimezone: {}\n", site.timezone);
    text += fmt::format("backlog: {{enabled: {}, max_age: {}}}\nbuses:\n", site.has_backlog,
                        format_duration(site.backlog_max_age.value_or(7 * 24h)));
    for (size_t bus = 0; bus < site.ports.size(); ++bus) {
        text += fmt::format("  - name: bus{}\n    port: {}\n    devices:\n", bus + 1, site.ports[bus]);
        for (const auto& meter : site.meters) {
            if (meter.bus == bus) text += device_text(meter);
        }
    }
    if (site.has_spare_device) {
        text += fmt::format("  - {{name: spare, port: {}, devices: [{{name: {}, model: {}, address: 1}}]}}\n",
                            spare_port, spare_device, site.meters.front().name);
    }
    return text;
}

}  // namespace meterbridge::seeded
