// Commands with `for`: the relay always switches back when its timer expires, and never earlier.

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::timed_relay_test {

namespace {

using fake::SimulatedSite;

// What the PM40's manual says to write to a relay's register.
constexpr uint16_t relay_on = 0x5555;
constexpr uint16_t relay_off = 0xAAAA;

std::string unpolled_meter() { return fake::one_meter("pm40", "poll: {all: off}"); }

modbus::Words written_words(SimulatedSite& site) {
    modbus::Words words;
    for (const auto& write : site.wire().writes()) words.push_back(write.request.words.at(0));
    return words;
}

}  // namespace

TEST_CASE("a later command cancels the switch-back timer, even across a crash") {
    SimulatedSite site(unpolled_meter());
    site.start();
    site.send("main", "relay_1", R"({"value": "ON", "for": "10m"})");
    site.send("main", "relay_1", R"({"value": "ON", "id": "stay"})");
    site.run_for(1s);
    const auto results = site.messages("main/result");
    REQUIRE(results.size() == 2);
    CHECK(results[1]["id"] == "stay");
    CHECK(results[1]["ok"] == true);

    site.crash();
    site.start();
    site.run_for(20min);
    CHECK(written_words(site) == modbus::Words{relay_on, relay_on});
    CHECK(site.messages("main/event").empty());
}

TEST_CASE("switching back is retried until the meter returns") {
    SimulatedSite site(unpolled_meter());
    site.start();
    REQUIRE(site.command("main", "relay_1", R"({"value": "ON", "for": "5m"})")["ok"] == true);
    site.wire().plugged_in = false;
    site.run_for(15min);
    CHECK(site.log_lines("could not be switched back").size() == 1);
    CHECK(site.meter_value("main", "relay_1") == "true");
    CHECK(site.messages("main/event").empty());

    site.wire().plugged_in = true;
    site.run_for(30s);
    CHECK(site.meter_value("main", "relay_1") == "false");
    CHECK(written_words(site) == modbus::Words{relay_on, relay_off});
    CHECK(site.messages("main/event").size() == 1);
}

TEST_CASE("a switch-back timer does not pass to another meter of the same name") {
    SimulatedSite site(R"(
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - {name: main, model: pm40, address: 1, poll: {all: off}}
      - {name: other, model: pm40, address: 2, poll: {all: off}}
)");
    site.start();
    REQUIRE(site.command("main", "relay_1", R"({"value": "OFF", "for": "1h"})")["ok"] == true);
    site.crash();
    site.run_for(1h);
    site.configure(R"(
buses:
  - {name: panel, port: /dev/ttyUSB0, devices: [{name: main, model: pm40, address: 2, poll: {all: off}}]}
)");
    site.start();
    site.run_for(1min);
    CHECK(site.log_lines("relay_1 is not switched back").size() == 1);
    CHECK(written_words(site) == modbus::Words{relay_off});
    CHECK(site.meter_value("other", "relay_1") == "false");
}

TEST_CASE("a step of the wall clock followed by a crash does not move a running timer") {
    const auto step_minutes = GENERATE(-300, -5, 5, 300);
    CAPTURE(step_minutes);
    SimulatedSite site(unpolled_meter());
    site.start();
    REQUIRE(site.command("main", "relay_1", R"({"value": "ON", "for": "20m"})")["ok"] == true);
    site.run_for(5min);
    site.simulation->step_wall_clock(step_minutes * 1min);
    site.run_for(10s);  // for the bridge to notice the step
    site.crash();
    site.run_for(1min);
    site.start();
    site.run_for(25min);

    REQUIRE(written_words(site) == modbus::Words{relay_on, relay_off});
    const auto writes = site.wire().writes();
    const auto on_seconds = to_seconds(writes[1].at - writes[0].at);
    CHECK(on_seconds >= 20 * 60);
    CHECK(on_seconds < 20 * 60 + 0.1);
    CHECK(site.messages("main/event").size() == 1);
}

}  // namespace meterbridge::timed_relay_test
