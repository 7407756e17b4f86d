#include "tests/unit/support/fake_bus.h"

namespace meterbridge::commands_test {
namespace {

using fake::bus_of;
using fake::PolledBus;

/// The two relays are written at 0x50 and 0x51. Their states are read from bits 0 and 1 of 0x20.
constexpr std::string_view relay_meter = R"yaml(
groups:
  live: {every: 0s, points: [{at: 0x100, name: "a{1..10}"}, {at: 0x200, name: "b{1..10}"}]}
  status:
    every: off
    points:
      - {at: 0x20, bit: 0, name: "relay_{1,2}", access: control, write: {at: 0x4F + $1, on: 1, off: 0}, hint: set the mode}
  settings:
    - {at: 0x30, bit: 3, name: "{buzzer,lamp}", access: settings}
    - {at: 0x40, name: clock, type: time, layout: YM Dh ms, access: settings}
    - {at: 0x60, name: address, access: maintenance, changes: address}
    - {name: reset, access: maintenance, steps: [{at: 0x50, value: 9}]}
)yaml";

/// A meter whose relay states change `delay` after a write. A test can set `alter_reply` to change or drop replies.
struct RelayRig : PolledBus {
    explicit RelayRig(int meters = 1) : PolledBus(bus_of(relay_meter, meters)) {
        line.meters[1][0x20] = line.meters[1][0x50] = line.meters[1][0x51] = 0;
        line.tamper = [this](const modbus::Request& request, modbus::Reply& reply) {
            if (request.is_write()) follows_at = clock.time + delay;
            if (clock.time >= follows_at && line.meters.contains(1)) {
                auto& registers = line.meters[1];
                registers[0x20] = static_cast<uint16_t>(registers[0x50] | registers[0x51] << 1);
            }
            if (alter_reply) alter_reply(request, reply);
        };
        run(1s);
    }

    Duration delay{};
    Instant follows_at = Instant::max();
    std::function<void(const modbus::Request&, modbus::Reply&)> alter_reply;
};

}  // namespace

TEST_CASE("a command is the next request on a busy bus, is read back, and triggers a poll of its group") {
    RelayRig polled;
    polled.line.log.clear();
    polled.send("relay_1", "on");
    polled.run(200ms);
    CHECK(polled.line.log[0].request.is_write());
    CHECK(polled.outcome() == "ok");
    CHECK(polled.latest("relay_1") == "true");
    CHECK(polled.line.writes().size() == 1);
}

TEST_CASE("a relay that takes a second to switch is confirmed without a second write") {
    RelayRig polled;
    polled.delay = 1s;
    polled.send("relay_1", "on");
    polled.run(3s);
    CHECK(polled.outcome() == "ok");
    REQUIRE(polled.line.writes().size() == 1);
    CHECK(polled.all<CommandResult>()[0].written_at - polled.line.writes()[0].at < 50ms);
}

TEST_CASE("a write is sent even while a late reply to a read may still arrive") {
    PolledBus polled(bus_of("groups: {status: {every: off, points: [{at: 1, name: level, access: control}]}}"));
    polled.line.tamper = [&](const modbus::Request&, modbus::Reply& reply) {
        if (polled.line.log.empty()) reply = {};
    };
    polled.send("level", "7");
    polled.run(1s);
    CHECK(polled.line.writes().size() == 1);
    CHECK(polled.outcome() == "ok");
}

TEST_CASE("a relay that does not switch fails as not_confirmed, and does not delay the next command") {
    RelayRig polled;
    polled.delay = 1h;
    const auto sent = polled.clock.time;
    polled.send("relay_1", "on");
    polled.send("buzzer", "on");
    polled.run(10s);
    REQUIRE(polled.line.writes().size() == 2);
    CHECK(polled.line.writes()[1].at - sent < 200ms);
    const auto failure = polled.all<CommandResult>().back().failure.value();
    CHECK(failure.error == CommandError::not_confirmed);
    CHECK(mapping_support::mentions(failure.message, "set the mode"));
}

TEST_CASE("if the acknowledgement of a write is lost, the read-back confirms the write") {
    RelayRig polled;
    polled.alter_reply = [](const modbus::Request& request, modbus::Reply& reply) {
        reply = request.is_write() ? modbus::Reply() : reply;
    };
    polled.send("relay_1", "on");
    polled.run(10s);
    CHECK(polled.outcome() == "ok");
    CHECK(polled.line.writes().size() == 1);
}

TEST_CASE("a lost write is repeated only until the command expires after 5 s") {
    RelayRig polled;
    polled.delay = 1h;
    polled.alter_reply = [](const modbus::Request& request, modbus::Reply& reply) {
        reply = request.is_write() ? modbus::Reply() : reply;
    };
    const auto sent = polled.clock.time;
    polled.send("relay_1", "on");
    polled.run(1min);
    CHECK(polled.outcome() == "no_reply");
    CHECK(polled.line.writes().size() > 2);
    CHECK(polled.line.writes().back().at <= sent + 5s);
}

TEST_CASE("a maintenance write is never repeated") {
    RelayRig polled;
    polled.alter_reply = [](const modbus::Request& request, modbus::Reply& reply) {
        reply = request.is_write() ? modbus::Reply() : reply;
    };
    polled.send("reset", R"({"confirm": "m1"})");
    polled.run(1min);
    CHECK(polled.outcome() == "no_reply");
    CHECK(polled.line.writes().size() == 1);
}

TEST_CASE("a command that expires while its meter is offline is never written") {
    RelayRig polled;
    auto meter = polled.line.meters.extract(1);
    polled.run(10s);
    polled.send("relay_1", "on");
    polled.run(5600ms);
    CHECK(polled.outcome() == "no_reply");
    polled.line.meters.insert(std::move(meter));
    polled.run(1min);
    CHECK(polled.latest("a1") == "256");
    CHECK(polled.line.writes().empty());
}

TEST_CASE("writing one bit keeps the other bits of the register") {
    RelayRig polled;
    polled.line.meters[1][0x30] = 0x8001;
    polled.send("buzzer", "on");
    polled.run(1s);
    CHECK(polled.line.meters[1][0x30] == 0x8009);
}

TEST_CASE("two writes to bits of one register both take effect, even if the meter is slow to show the first") {
    RelayRig polled;
    polled.line.meters[1][0x30] = 0;
    const auto shows_at = polled.clock.time + 1s;
    polled.alter_reply = [&](const modbus::Request& request, modbus::Reply& reply) {
        if (request.address == 0x30 && polled.clock.time < shows_at) reply.words = {0};
    };
    polled.send("buzzer", "on");
    polled.send("lamp", "on");
    polled.run(5s);
    CHECK(polled.line.meters[1][0x30] == 0x18);
}

TEST_CASE("a flood of commands is sent in order, is refused beyond 256, and does not stop polling") {
    RelayRig polled;
    polled.reports.clear();
    for (int i = 0; i < 300; ++i) polled.send("relay_1", i % 2 == 0 ? "on" : "off");
    CHECK(polled.all<CommandResult>().size() == 300 - 256);
    polled.run(4s);
    CHECK(polled.history("a1").size() >= 10);
    polled.run(4s);
    CHECK(polled.all<CommandResult>().size() == 300);
    const auto writes = polled.line.writes();
    for (size_t i = 0; i < writes.size(); ++i) CHECK(writes[i].request.words[0] == (i % 2 == 0 ? 1 : 0));
}

TEST_CASE("a change of address is read back at the new address, and refused if that address is in use") {
    RelayRig polled(2);
    polled.alter_reply = [&](const modbus::Request& request, modbus::Reply&) {
        if (!request.is_write()) return;
        auto meter = polled.line.meters.extract(1);
        meter.key() = request.words[0];
        polled.line.meters.insert(std::move(meter));
    };
    const bool taken = GENERATE(false, true);
    polled.send("address", fmt::format(R"({{"value": {}, "confirm": "m1"}})", taken ? 2 : 9));
    polled.run(10s);
    CHECK(polled.outcome() == (taken ? "bad_value" : "ok"));
    CHECK(polled.all<CommandResult>()[0].confirmed == !taken);
    CHECK(mapping_support::mentions(polled.all<CommandResult>()[0].note, "address: 9") == !taken);
}

TEST_CASE("a drifted meter clock is set in its own time zone, but not if the host's clock is unreliable") {
    PolledBus polled(bus_of(relay_meter, 1, [](config::DeviceSettings& device) {
        device.clock_sync = 10s;
        device.timezone = "Asia/Taipei";
    }));
    auto& registers = polled.line.meters[1];
    registers[0x40] = 27 << 8 | 3;  // 2027-03-01 19:58:00, two minutes behind 12:00 UTC
    registers[0x41] = 1 << 8 | 19;
    registers[0x42] = 58 << 8;
    SECTION("the meter's clock is two minutes behind") {
        polled.run(1s);
        REQUIRE(polled.line.writes().size() == 1);
        CHECK(polled.line.writes()[0].request.words == modbus::Words{27 << 8 | 3, 1 << 8 | 20, 0});
    }
    SECTION("this machine has booted in 1970") {
        polled.clock.wall_at_start = WallTime();
        polled.send("clock", "now");
        polled.run(1s);
        CHECK(polled.outcome() == "bad_value");
        CHECK(polled.line.writes().empty());
    }
    SECTION("this machine is a month behind, with no time service") {
        polled.clock.wall_at_start -= 30 * 24h;
        polled.clock.has_time_service = false;
        polled.run(1s);
        CHECK(polled.line.writes().empty());
    }
}

}  // namespace meterbridge::commands_test
