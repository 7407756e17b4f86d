// What a reload or a stop does to commands, switch-back timers and the connection to the broker.

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::reload_test {

namespace {

using fake::SimulatedSite;

/// A different `seconds` makes a different device, so a reload cancels its commands.
std::string meter_polled_every(int seconds) {
    return fake::one_meter("pm40", fmt::format("poll: {{all: off, live: {}s}}", seconds));
}

/// Checks that a command to switch relay_1 on has exactly one result, and that the result agrees with the wire.
void check_one_true_result(SimulatedSite& site) {
    const auto results = site.messages("main/result");
    REQUIRE(results.size() == 1);
    const auto& result = results.front();
    CAPTURE(result.dump());
    const auto writes = site.wire().writes().size();
    CHECK(writes <= 1);
    if (result["ok"] == true) {
        CHECK(site.meter_value("main", "relay_1") == "true");
    } else {
        CHECK(result["error"] == (writes == 0 ? "busy" : "no_reply"));
    }
}

}  // namespace

TEST_CASE("a withdrawn access level holds at once, and a switch-back timer outlives the reload") {
    SimulatedSite site(fake::one_meter("pm40", "poll: {all: off}, allow: [control, settings]"));
    site.start();
    REQUIRE(site.command("main", "relay_1", R"({"value": "ON", "for": "10m"})")["ok"] == true);
    site.run_for(4min);
    site.configure(fake::one_meter("pm40", "poll: {all: off}, allow: [control]"));
    site.run_until([&] { return !site.log_lines("reloaded: ").empty(); }, 1s);
    CHECK(site.command("main", "ct_ratio", "5")["error"] == "not_allowed");

    site.run_for(10min);
    CHECK(site.messages("main/event").size() == 1);
    CHECK(site.meter_value("main", "relay_1") == "false");
    const auto writes = site.wire().writes();
    REQUIRE(writes.size() == 2);
    CHECK(to_seconds(writes[1].at - writes[0].at) == Approx(10 * 60).margin(0.1).epsilon(0));
}

TEST_CASE("reloads in quick succession answer every command once") {
    constexpr int commands = 20;
    SimulatedSite site(meter_polled_every(5));
    site.start();
    for (int id = 0; id < commands; ++id) {
        site.send("main", "relay_1", fmt::format(R"({{"value": {}, "id": {}, "for": "1h"}})", id % 2 == 0, id));
        site.run_for(id * 3ms);  // so that each reload finds its command at a different stage
        site.configure(meter_polled_every(6 + id));
        site.run_for(1ms);
    }
    site.run_for(10s);
    std::vector<int> results_per_id(commands);
    for (const auto& result : site.messages("main/result")) ++results_per_id.at(result["id"].get<size_t>());
    CHECK(results_per_id == std::vector<int>(commands, 1));

    const auto readings_before = site.messages("main/state/live").size();
    site.run_for(50s);  // two intervals of the last configuration
    CHECK(site.messages("main/state/live").size() == readings_before + 2);
    CHECK(site.state("main", "live")["voltage_l1"] == 230);
}

TEST_CASE("a stop or a reload in the middle of a command answers it once") {
    const auto stops = GENERATE(true, false);
    // The command is waiting for the bus, is being written, is being read back, or is finished.
    const auto after_ms = GENERATE(1, 10, 500, 1500);
    CAPTURE(stops, after_ms);
    SimulatedSite site(meter_polled_every(5));
    site.start();
    site.wire().bus.faults().add({.kind = sim::FaultKind::delay_write, .delay = 1s});
    site.send("main", "relay_1", R"({"value": "ON", "for": "1h"})");
    site.run_for(after_ms * 1ms);
    if (stops) {
        site.stop();
        site.start();
    } else {
        site.configure(meter_polled_every(6));
    }
    site.run_for(10s);
    check_one_true_result(site);
}

TEST_CASE("a stop in the middle of a reload that changes the broker leaves the bridge offline") {
    // The bridge is beginning the reload, is saying `offline` to the old broker, is connecting to the new broker, or
    // has just connected. One simulated broker plays both parts.
    const auto after_ms = GENERATE(0, 100, 400, 1000);
    CAPTURE(after_ms);
    SimulatedSite site(meter_polled_every(5));
    site.start();
    site.broker.latency = 100ms;
    site.wire().bus.faults().add({.kind = sim::FaultKind::delay_write, .delay = 1s});
    site.send("main", "relay_1", "ON");
    site.run_for(200ms);
    site.configure(meter_polled_every(6) + "mqtt: {url: mqtt://other}");
    site.run_for(after_ms * 1ms);

    const auto stop_requested_at = site.now();
    site.stop();
    CHECK(to_seconds(site.now() - stop_requested_at) < 1.7);
    const auto requests = site.wire().requests.size();
    site.run_for(1min);
    CHECK(site.wire().requests.size() == requests);
    CHECK(site.retained("bridge/availability") == "offline");
    CHECK(site.retained("main/availability") == "offline");
    check_one_true_result(site);
}

}  // namespace meterbridge::reload_test
