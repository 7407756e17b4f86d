// A switch-back timer when other things go wrong at the same time.

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::timer_fault_test {

namespace {

using fake::SimulatedSite;
using sim::FaultKind;

constexpr uint8_t write_register = 16;  // the PM40 writes only with this function

std::string pm40(const std::string& more = "") { return fake::one_meter("pm40", "poll: {all: off, live: 5s}" + more); }

bool is_on(SimulatedSite& site) { return site.meter_value("main", "relay_1") == "true"; }

fake::Json switch_for(SimulatedSite& site, const std::string& value, const std::string& time) {
    return site.command("main", "relay_1", fmt::format(R"({{"value": "{}", "for": "{}"}})", value, time));
}

/// Checks that the relay has the state `before` until just before `due`, and the other state just after it.
void check_switches_at(SimulatedSite& site, Instant due, bool before) {
    site.run_for(due - 10s - site.now());
    CHECK(is_on(site) == before);
    site.run_for(20s);
    CHECK(is_on(site) == !before);
}

void take_meter_offline(SimulatedSite& site) {
    site.wire().bus.faults().add({.kind = FaultKind::dead, .unit = 1});
    site.run_until([&] { return site.retained("main/availability") == "offline"; });
}

}  // namespace

TEST_CASE("a command to a dead meter does not put its switch-back off") {
    SimulatedSite site(pm40());
    site.start();
    REQUIRE(switch_for(site, "ON", "12s")["ok"] == true);
    take_meter_offline(site);
    REQUIRE(site.command("main", "relay_2", "ON")["ok"] == false);
    site.wire().bus.faults().clear();
    site.run_for(9s);
    CHECK_FALSE(is_on(site));
}

TEST_CASE("a write that is answered with an exception is read back, and keeps its timer") {
    const auto exception = static_cast<uint8_t>(GENERATE(4, 5, 8, 11, 200));
    const auto delay = GENERATE(0ms, 1500ms, 20'000ms);
    CAPTURE(static_cast<int>(exception), delay.count());
    SimulatedSite site(pm40());
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::refuse, .function = write_register, .exception = exception});
    site.simulation->after(delay + 20ms, [&] { site.set_meter_value("main", "relay_1", true); });
    const auto sent_at = site.now();
    CHECK(switch_for(site, "ON", "1m")["ok"] == (delay < 2s));
    if (exception != 11) CHECK(site.wire().writes().size() == 1);  // 11 is a gateway's timeout, so it is repeated
    site.wire().bus.faults().clear();
    check_switches_at(site, sent_at + 1min, true);
}

TEST_CASE("a write that the meter has ruled out leaves no timer") {
    const auto exception = static_cast<uint8_t>(GENERATE(1, 2, 3, 6));
    SimulatedSite site(pm40());
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::refuse, .function = write_register, .exception = exception});
    CHECK(switch_for(site, "OFF", "1m")["error"] == "refused");
    site.crash();
    site.wire().bus.faults().clear();
    site.start();
    site.run_for(2min);
    CHECK_FALSE(is_on(site));
}

TEST_CASE("a command that is never written leaves a timer as it was, even across a crash") {
    const auto* payload = GENERATE("ON", R"({"value": "ON", "for": "4m"})", R"({"value": "OFF", "for": "1m"})",
                                   R"({"value": "OFF", "for": "3m"})");
    CAPTURE(payload);
    SimulatedSite site(pm40());
    site.start();
    const auto due = site.now() + 2min;
    REQUIRE(switch_for(site, "ON", "2m")["ok"] == true);
    take_meter_offline(site);
    site.send("main", "relay_1", payload);
    site.run_for(GENERATE(1s, 10s));
    site.crash();
    site.wire().bus.faults().clear();
    site.start();
    check_switches_at(site, due, true);
    site.run_for(3min);
    CHECK(site.wire().writes().size() == 2);
}

TEST_CASE("after an unconfirmed command against an opposite timer, the timer that fits the relay's state holds") {
    const bool was_written = GENERATE(true, false);
    const auto minutes = GENERATE(1, 3);
    const bool crashes = GENERATE(true, false);
    CAPTURE(was_written, minutes, crashes);
    SimulatedSite site(pm40());
    site.start();
    const auto start = site.now();
    REQUIRE(switch_for(site, "OFF", "2m")["ok"] == true);
    site.wire().bus.faults().add({.kind = was_written ? FaultKind::drop : FaultKind::dead});
    REQUIRE(switch_for(site, "ON", fmt::format("{}m", minutes))["error"] == "no_reply");
    site.wire().bus.faults().clear();
    if (crashes) {
        site.crash();
        site.start();
    }
    check_switches_at(site, start + (was_written ? minutes * 1min : 2min), was_written);
    site.run_for(3min);
    CHECK(is_on(site) == !was_written);
}

TEST_CASE("a cancellation that cannot be stored fails, and the timer stays") {
    SimulatedSite site(pm40());
    site.start();
    const auto due = site.now() + 1min;
    REQUIRE(switch_for(site, "ON", "1m")["ok"] == true);
    site.disk.full = true;
    CHECK(site.command("main", "relay_1", "ON")["error"] == "busy");
    CHECK(site.wire().writes().size() == 1);
    check_switches_at(site, due, true);

    const auto result = site.command("main", "relay_1", "ON");
    CHECK(result["ok"] == true);
    CHECK(result["message"].get<std::string>().find("a restart would switch it back") != std::string::npos);
}

TEST_CASE("a relay can be switched back early while the disk is full") {
    SimulatedSite site(pm40());
    site.start();
    REQUIRE(switch_for(site, "ON", "1h")["ok"] == true);
    site.disk.full = true;
    CHECK(site.command("main", "relay_1", "OFF")["ok"] == true);
}

TEST_CASE("a switch-back on a dead meter does not slow its neighbour") {
    const auto polls_of_neighbour = [](bool has_timer) {
        SimulatedSite site(R"(
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - {name: main, model: pm40, address: 1, poll: {all: off, live: 5s}}
      - {name: other, model: pzem-016, address: 2, poll: {all: off, live: 200ms}}
)");
        site.start();
        if (has_timer) REQUIRE(switch_for(site, "ON", "1m")["ok"] == true);
        take_meter_offline(site);
        site.run_for(2min);
        const auto before = site.messages("other/state/live").size();
        site.run_for(150s);
        const auto polls = site.messages("other/state/live").size() - before;
        site.wire().bus.faults().clear();
        site.run_for(30s);
        CHECK_FALSE(is_on(site));
        return polls;
    };
    CHECK(polls_of_neighbour(true) + 1 >= polls_of_neighbour(false));
}

TEST_CASE("a timer follows its meter through a change of name, options or prefix, but not to another port") {
    const auto board = [](const std::string& name, const std::string& more, const std::string& port = "ttyUSB0") {
        return fmt::format(
            "buses: [{{name: a, port: /dev/{}, devices: [{{name: {}, model: relay-board, address: 1{}}}]}}]\n", port,
            name, more);
    };
    SimulatedSite site(R"(
buses:
  - {name: a, port: /dev/ttyUSB0, devices: [{name: main, model: relay-board, address: 1}]}
  - {name: b, port: /dev/ttyUSB1, devices: [{name: other, model: relay-board, address: 1}]}
)");
    site.start();
    site.run_for(5s);
    REQUIRE(switch_for(site, "ON", "1m")["ok"] == true);
    const auto [yaml, follows] =
        GENERATE_REF(table<std::string, bool>({{board("main", ", options: {relays: 2}"), true},
                                               {board("pump", ""), true},
                                               {board("main", "") + "mqtt: {url: 'mqtt://simulated', prefix: b}", true},
                                               {board("main", "", "ttyUSB1"), false}}));
    const bool restarts = GENERATE(true, false);
    CAPTURE(yaml, restarts);
    if (restarts) site.crash();
    site.configure(yaml);
    if (restarts) site.start();
    site.run_for(90s);
    CHECK(is_on(site) == !follows);
    CHECK(site.wire("other").writes().empty());
}

TEST_CASE("a stored timer follows the clock when a time service corrects it after a reboot") {
    // The clock shows this many minutes after the command when the machine boots, 55 minutes after it or two hours.
    const auto [shown, real] = GENERATE(table<int, int>({{0, 120}, {0, 55}, {-500'000, 55}, {58, 55}}));
    CAPTURE(shown, real);
    SimulatedSite site(pm40());
    site.start();
    const auto due = site.now() + 1h;
    REQUIRE(switch_for(site, "ON", "1h")["ok"] == true);
    site.crash();
    site.run_for(real * 1min);
    site.simulation->reboot();
    site.simulation->has_time_service = false;
    site.simulation->step_wall_clock((shown - real) * 1min);
    site.start();
    site.run_for(1min);
    site.simulation->has_time_service = true;
    site.simulation->step_wall_clock((real - shown) * 1min);
    if (real < 60) return check_switches_at(site, due, true);
    site.run_for(6s);
    CHECK_FALSE(is_on(site));
}

TEST_CASE("a timer that was started under a wrong clock keeps its time across a restart and the correction") {
    const auto step = GENERATE(-5h, 5h);
    const bool steps_while_down = GENERATE(true, false);
    SimulatedSite site(pm40());
    site.simulation->has_time_service = false;
    site.start();
    const auto due = site.now() + 3min;
    REQUIRE(switch_for(site, "ON", "3m")["ok"] == true);
    site.crash();
    if (!steps_while_down) site.start();
    site.run_for(1min);
    site.simulation->has_time_service = true;
    site.simulation->step_wall_clock(step);
    if (steps_while_down) site.start();
    check_switches_at(site, due, true);
}

TEST_CASE("a longer timer is not confirmed while the disk holds a shorter one that could not be erased") {
    SimulatedSite site(pm40());
    site.start();
    REQUIRE(switch_for(site, "ON", "30s")["ok"] == true);
    site.send("main", "relay_1", "ON");
    site.send("main", "relay_1", R"({"value": "ON", "for": "1h"})");
    site.run_until([&] { return site.wire().writes().size() == 2; });
    site.disk.full = true;
    site.run_for(5s);
    const auto results = site.messages("main/result");
    REQUIRE(results.size() == 3);
    CHECK(results[1]["error"] == "not_confirmed");
    CHECK(results[2]["error"] == "not_confirmed");
}

TEST_CASE("a timer ends although the machine keeps booting with the same old time") {
    SimulatedSite site(pm40());
    site.simulation->has_time_service = false;
    site.start();
    const auto old_time = site.simulation->wall();
    REQUIRE(switch_for(site, "ON", "1h")["ok"] == true);
    for (int boot = 0; boot < 2; ++boot) {
        site.run_for(31min);
        site.crash();
        site.simulation->reboot();
        site.simulation->step_wall_clock(old_time - site.simulation->wall());
        site.start();
    }
    CHECK_FALSE(is_on(site));
}

}  // namespace meterbridge::timer_fault_test
