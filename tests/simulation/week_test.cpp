// The whole bridge over a long time, with a crash, an outage and a clock step on each day.

#include <set>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::week_test {

namespace {

using fake::SimulatedSite;

const std::string two_buses = R"(
buses:
  - {name: house, port: /dev/ttyUSB0, devices: [{name: main, model: pm40, address: 1, poll: {all: off, energy: 1m}}]}
  - {name: garage, port: /dev/ttyUSB1, devices: [{name: car, model: sdm120, address: 1, poll: {all: off, live: 1m}}]}
)";

/// A heater runs for 3 h. Meanwhile the wall clock is put forward, the bridge crashes, and the broker is away for an
/// hour.
void run_one_day(SimulatedSite& site) {
    const auto midnight = site.now();
    REQUIRE(site.command("main", "relay_1", R"({"value": "ON", "for": "3h"})")["ok"] == true);
    site.run_for(30min + 20s);  // so that what follows falls between two polls
    site.simulation->step_wall_clock(5h);
    site.run_for(10min);
    site.crash();
    site.start();
    site.run_for(30min);
    site.broker.stop();
    site.run_for(1h);
    site.broker.start();
    site.run_for(midnight + 24h - site.now());
}

}  // namespace

TEST_CASE("in a week of crashes, outages and clock steps, relays keep their times and no reading is lost") {
    // Unoptimised and instrumented, a week would take minutes.
    constexpr size_t days = METERBRIDGE_OPTIMISED ? 7 : 1;
    SimulatedSite site(two_buses, false);
    site.start();
    for (size_t day = 0; day < days; ++day) run_one_day(site);
    CHECK(site.is_alive());
    site.stop();

    const auto writes = site.wire().writes();
    REQUIRE(writes.size() == 2 * days);
    for (size_t day = 0; day < days; ++day) {
        const auto on_time = to_seconds(writes[2 * day + 1].at - writes[2 * day].at);
        CHECK(on_time == Approx(3 * 3600).margin(0.1).epsilon(0));
    }
    CHECK(site.meter_value("main", "relay_1") == "false");
    CHECK(site.messages("main/event").size() == days);

    std::map<std::string, double> energy_by_time;
    for (const auto* topic : {"main/state/energy", "main/backlog/energy"}) {
        for (const auto& reading : site.messages(topic))
            energy_by_time[reading["time"]] = reading["active_energy_import"];
    }
    // One a minute; each start polls at once, which can add one.
    CHECK(energy_by_time.size() >= days * 1440);
    CHECK(energy_by_time.size() <= days * 1441 + 1);
    CHECK(std::ranges::is_sorted(energy_by_time, {}, [](const auto& reading) { return reading.second; }));
    CHECK(energy_by_time.rbegin()->second > energy_by_time.begin()->second);
    CHECK(site.messages("car/backlog/live").size() == days * 60);
}

TEST_CASE("two runs of the same events publish the same messages at the same times") {
    const auto run = [] {
        SimulatedSite site(fake::one_meter("pm40") + "homeassistant: on", false);
        site.wire().bus.faults().add({.kind = sim::FaultKind::drop, .probability = 0.1});
        site.start();
        site.send("main", "relay_1", R"({"value": "ON", "for": "20s"})");
        site.run_for(10s);
        site.crash();
        site.start();
        site.run_for(30s);
        std::string record;
        for (const auto& [time, message] : site.broker.messages)
            record += fmt::format("{} {} {}\n", time.time_since_epoch().count(), message.topic, message.payload);
        return record;
    };
    const auto first = run();
    CHECK(first.find("switched_back") != std::string::npos);
    CHECK(stable_hash(first) == stable_hash(run()));
}

}  // namespace meterbridge::week_test
