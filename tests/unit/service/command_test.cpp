// Commands when the meter, the line or the broker misbehaves. Addresses and codes come from the meters' manuals.

#include <algorithm>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::command_test {

namespace {

using fake::Json;
using fake::one_meter;
using fake::SimulatedSite;
using sim::FaultKind;

std::string live_meter() { return one_meter("pm40", "poll: {all: off, live: 5s}"); }

auto count_writes_to(SimulatedSite& site, int address) {
    return std::ranges::count(site.wire().writes(), address, [](const auto& write) { return write.request.address; });
}

/// The readings of `chatty` keep the connection to the broker busy: it is never silent for more than 500 ms.
constexpr const char* busy_connection = R"(
mqtt: {url: mqtt://simulated, keepalive: 1m}
buses:
  - {name: slow, port: /dev/ttyUSB0, timeout: 10s, devices: [{name: main, model: pm40, address: 1, poll: {all: off}}]}
  - {name: fast, port: /dev/ttyUSB1, devices: [{name: chatty, model: pm40, address: 1, poll: {all: off, status: 500ms}}]}
)";

/// Makes the bus of `main` wait 8 s for a reply. Returns when that wait began.
Instant block_bus(SimulatedSite& site) {
    site.wire().bus.faults().add({.kind = FaultKind::late, .times = 1, .delay = 8s});
    const auto next = site.wire().requests.size();
    site.broker.publish("meterbridge/main/get/status", "");
    site.run_until([&] { return site.wire().requests.size() > next; });
    return site.wire().requests[next].at;
}

/// Sends a command that cannot be written until `wait` after its sending, because the bus is blocked. The command
/// spends the first `freeze` of that time in a frozen broker. Returns the result.
Json command_that_waits(SimulatedSite& site, Duration wait, Duration freeze = 0s) {
    // The first poll after a start begins with an extra read, so get that poll out of the way.
    site.broker.publish("meterbridge/main/get/status", "");
    site.run_for(10s);

    // A command to the other relay measures for how long the bus is blocked.
    auto blocked_at = block_bus(site);
    site.run_for(6s);
    REQUIRE(site.command("main", "relay_2", "OFF")["ok"] == true);
    const auto blocked_for = site.wire().writes().back().at - blocked_at;

    site.run_for(10s);
    blocked_at = block_bus(site);
    site.run_for(blocked_at + blocked_for - wait - site.now());
    site.broker.freeze();
    site.send("main", "relay_1", "ON");
    site.run_for(freeze);
    site.broker.resume();
    site.run_for(15s);
    const auto results = site.messages("main/result");
    REQUIRE(results.size() == 2);
    return results.back();
}

constexpr int relay_1_address = 0x5000;

}  // namespace

TEST_CASE("a write that shows a second later is confirmed, and the published state does not bounce") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, status: 200ms}"));
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::delay_write, .delay = 1s});
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
    CHECK(site.meter_value("main", "relay_1") == "true");
    site.run_for(5s);
    std::vector<int> shown;
    for (const auto& state : site.messages("main/state/status")) shown.push_back(state["relay_1"].get<bool>() ? 1 : 0);
    CHECK(std::ranges::is_sorted(shown));
    CHECK(site.state("main", "status")["relay_1"] == true);
    CHECK(site.wire().writes().size() == 1);
}

TEST_CASE("a command whose acknowledgement is lost succeeds by its read-back") {
    SimulatedSite site(live_meter());
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::lose_ack});
    const auto result = site.command("main", "relay_1", "ON");
    CHECK(result["ok"] == true);
    CHECK(result["value"] == true);
    CHECK(site.wire().writes().size() == 1);
}

TEST_CASE("a lost write of a setting is repeated, but a lost maintenance write is not") {
    SimulatedSite site(one_meter("ohr-c500", "poll: {all: off, live: 5s}, allow: [settings, maintenance]"));
    site.start();
    const sim::Fault lose_one_write{.kind = FaultKind::dead, .function = 6, .times = 1};
    site.wire().bus.faults().add(lose_one_write);
    CHECK(site.command("main", "ct_ratio", "20")["ok"] == true);
    CHECK(count_writes_to(site, 0x0904) == 2);

    site.wire().bus.faults().add(lose_one_write);
    const auto result = site.command("main", "reset_energy", R"({"confirm": "main"})");
    CHECK(result["error"] == "no_reply");
    CHECK(result["message"].get<std::string>().find("may or may not") != std::string::npos);
    site.run_for(1min);
    CHECK(count_writes_to(site, 0x0B00) == 1);
}

TEST_CASE("a Modbus exception is reported as refused, and the write is not repeated") {
    SimulatedSite site(live_meter());
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::refuse, .function = 16, .exception = 4});
    CHECK(site.command("main", "relay_1", "ON")["error"] == "refused");
    site.run_for(10s);
    CHECK(site.wire().writes().size() == 1);
}

TEST_CASE("an unanswered write is repeated for 5 s, and then fails and is never sent again") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, status: 500ms}"));
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::dead, .function = 16});
    const auto arrival = site.now() + site.broker.latency;
    CHECK(site.command("main", "relay_1", "ON")["error"] == "no_reply");
    const auto tries = site.wire().writes();
    REQUIRE(tries.size() > 1);
    CHECK(to_seconds(tries.back().at - arrival) > 4);
    CHECK(to_seconds(tries.back().at - arrival) <= 5);

    site.wire().bus.faults().clear();
    site.run_for(1min);
    CHECK(site.wire().writes().size() == tries.size());
    CHECK(site.meter_value("main", "relay_1") == "false");
    CHECK(site.messages("main/result").size() == 1);
}

TEST_CASE("on a busy connection, a command is written until 5 s after its arrival and never later") {
    SimulatedSite site(busy_connection);
    site.start();
    const auto until_expiry = site.broker.latency + 5s;
    SECTION("the bus is free 1 ms before") {
        CHECK(command_that_waits(site, until_expiry - 1ms)["ok"] == true);
        CHECK(count_writes_to(site, relay_1_address) == 1);
    }
    SECTION("the bus is free 1 ms after") {
        CHECK(command_that_waits(site, until_expiry + 1ms)["error"] == "no_reply");
        CHECK(count_writes_to(site, relay_1_address) == 0);
    }
}

TEST_CASE("the time that a command waits in a frozen broker is taken off its 5 s") {
    SimulatedSite site(busy_connection);
    site.start();
    SECTION("after a freeze of 3 s, the command is still written 1.4 s later") {
        // The bridge cannot tell the freeze from the silence of up to 500 ms before it, and takes off both.
        CHECK(command_that_waits(site, 3s + 1400ms, 3s)["ok"] == true);
        CHECK(count_writes_to(site, relay_1_address) == 1);
    }
    SECTION("after a freeze of 3 s, the command is not written more than 2 s later") {
        CHECK(command_that_waits(site, 3s + 2002ms, 3s)["error"] == "no_reply");
        CHECK(count_writes_to(site, relay_1_address) == 0);
    }
    SECTION("after a freeze of 5 s, the command is refused, and a later command works") {
        CHECK(command_that_waits(site, 5s, 5s)["error"] == "busy");
        CHECK(count_writes_to(site, relay_1_address) == 0);
        CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
    }
    SECTION("a silence of less than a second is not taken off") {
        CHECK(command_that_waits(site, 400ms + 5s, 400ms)["ok"] == true);
    }
}

TEST_CASE("a command is the next frame on a bus with many waiting polls") {
    std::string yaml = "buses:\n  - name: panel\n    port: /dev/ttyUSB0\n    timeout: 2s\n    devices:\n";
    for (int unit = 1; unit <= 8; ++unit)
        yaml += fmt::format("      - {{name: m{0}, model: pm40, address: {0}}}\n", unit);
    SimulatedSite site(yaml);
    auto& wire = site.wire("m8");
    wire.bus.faults().add({.kind = FaultKind::late, .delay = 200ms});
    site.start();
    site.run_until([&] { return site.retained("m8/availability") == "online"; });

    const auto arrival = site.now() + site.broker.latency;
    CHECK(site.command("m8", "relay_1", "ON")["ok"] == true);
    const auto next = std::ranges::find_if(wire.requests, [&](const auto& sent) { return sent.at > arrival; });
    REQUIRE(next != wire.requests.end());
    CHECK(next->request.is_write());
}

TEST_CASE("after a change of a meter's address, the result says what to configure") {
    SimulatedSite site(one_meter("ohr-c500", "poll: {all: off, live: 5s}, allow: [maintenance]"));
    site.start();
    const auto result = site.command("main", "address", R"({"value": 7, "confirm": "main"})");
    CHECK(result["ok"] == true);
    CHECK(result["message"].get<std::string>().find(R"("address: 7")") != std::string::npos);
    const auto writes = site.wire().writes();
    REQUIRE(writes.size() == 1);
    CHECK(writes[0].request.function == 6);
    CHECK(writes[0].request.address == 0x0906);
    CHECK(writes[0].request.words == modbus::Words{7});

    site.run_for(30s);
    CHECK(site.retained("main/availability") == "offline");
    site.configure(R"(
buses:
  - {name: panel, port: /dev/ttyUSB0, devices: [{name: main, model: ohr-c500, address: 7, poll: {all: off, live: 5s}}]}
)");
    site.run_for(5s);
    CHECK(site.retained("main/availability") == "online");
}

TEST_CASE("clock_sync corrects a meter's clock once, in the meter's time zone") {
    SimulatedSite site(
        one_meter("ohr-c500", "poll: {all: off, settings: 10m}, timezone: America/Lima, clock_sync: 1m"));
    site.set_meter_value("main", "clock", std::string("2020-01-01T00:00:00"));
    const auto noon_utc = site.now();  // the simulation begins on 1 March 2027 at 12:00 UTC
    site.start();
    site.run_for(noon_utc + 30min + 30s - site.now());

    // Lima is 5 h behind UTC. The meter's clock is set in whole seconds.
    const auto shown = site.meter_value("main", "clock");
    CHECK(shown >= "2027-03-01T07:30:29");
    CHECK(shown <= "2027-03-01T07:30:30");
    CHECK(site.log_lines("its clock had drifted").size() == 1);
    CHECK(site.wire().writes().size() == 1);
    CHECK(site.messages("main/result").empty());
}

}  // namespace meterbridge::command_test
