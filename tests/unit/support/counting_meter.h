#pragma once

#include "bridge/counters/device_counters.h"
#include "tests/unit/support/fake_bus.h"

namespace meterbridge::fake {

struct CountingMeterOptions {
    std::string counter = "type: u64, scale: 0.001";  ///< the keys of the counter's point
    std::string model;                                ///< further top-level keys of the mapping
    std::optional<double> max_power;                  ///< the user's, in W
    std::string timezone = "UTC";
    std::string unit = "kWh";
};

/// A meter with one energy counter, behind the bridge's DeviceCounters. Each `read` is one poll, 30 s after the last.
/// The clock starts at noon UTC on 1 March 2027.
struct CountingMeter {
    explicit CountingMeter(const CountingMeterOptions& options = {}) { configure(options); }

    /// Like a reload, or a restart: only what the store keeps is carried over.
    void configure(const CountingMeterOptions& options) {
        const auto stored = counters ? counters->stored_state() : StoredCounters();
        auto meter = *mapping_support::unlocked_device(
            mapping_support::valid_mapping(fmt::format("{}\ngroups: {{live: [{{at: 10, name: active_power, type: f32, "
                                                       "unit: W}}, {{at: 12, name: serial_number}}], "
                                                       "energy: [{{at: 0, name: energy, unit: {}, {}}}]}}",
                                                       options.model, options.unit, options.counter)));
        meter.rates = {Duration(5s), Duration(30s)};
        meter.settings.counters.max_power = options.max_power;
        meter.settings.timezone = options.timezone;
        device = std::make_shared<const config::BusDevice>(std::move(meter));
        counters.emplace(device, wall_clock);
        counters->restore(stored, true);
    }

    void read_power(double watts) {
        Reading live{device, 0, clock.wall(), {watts, serial_number}, clock.now()};
        counters.value().filter(live);
    }

    /// Returns what is published as the meter's own reading. An empty `kwh` is a poll that failed.
    std::string read(std::optional<double> kwh) {
        for (int i = 0; i < 6; ++i) {
            clock.time += 5s;
            if (power && kwh) read_power(*power);
        }
        Reading reading{device, 1, clock.wall(), {kwh ? model::Value(*kwh) : model::Value()}, clock.now()};
        for (auto& event : counters.value().filter(reading).events) events.push_back(std::move(event));
        return model::to_text(reading.values[0]);
    }

    /// Reads the same value for longer than the settle time, and returns what was published last.
    std::string settle_at(double kwh) {
        for (int i = 0; i < 11; ++i) read(kwh);
        return read(kwh);
    }

    void step_wall_clock(Duration step) {
        clock.wall_at_start += step;
        counters.value().wall_clock_stepped(step);
    }

    std::string continuous() const { return total(0); }
    std::string today() const { return total(1); }
    std::string total(size_t index) const {
        const auto all = [](const std::string& /*point*/) { return true; };
        return model::to_text(counters.value().totals(clock.wall(), clock.now(), all).values.at(index));
    }

    ManualClock clock;
    WallClock wall_clock{clock};
    config::BusDevicePtr device;
    std::optional<counters::DeviceCounters> counters;
    std::optional<double> power = 345;  ///< empty if the power is not polled
    double serial_number = 1;
    std::vector<Event> events;
};

}  // namespace meterbridge::fake
