#include "tests/unit/support/fake_bus.h"

namespace meterbridge::commands_test {
namespace {

using fake::bus_of;
using fake::Rig;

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

/// A meter whose relay states change `delay` after a write. A test can set `spoil` to change or drop replies.
struct RelayRig : Rig {
    explicit RelayRig(int meters = 1) : Rig(bus_of(relay_meter, meters)) {
        line.meters[1][0x20] = line.meters[1][0x50] = line.meters[1][0x51] = 0;
        line.tamper = [this](const modbus::Request& request, modbus::Reply& reply) {
            if (request.is_write()) follows_at = clock.time + delay;
            if (clock.time >= follows_at && line.meters.contains(1)) {
                auto& registers = line.meters[1];
                registers[0x20] = static_cast<uint16_t>(registers[0x50] | registers[0x51] << 1);
            }
            if (spoil) spoil(request, reply);
        };
        run(1s);
    }

    Duration delay{};
    Instant follows_at = Instant::max();
    std::function<void(const modbus::Request&, modbus::Reply&)> spoil;
};

}  // namespace

TEST_CASE("a command is the next request on a busy bus, is read back, and triggers a poll of its group") {
    RelayRig rig;
    rig.line.log.clear();
    rig.send("relay_1", "on");
    rig.run(200ms);
    CHECK(rig.line.log[0].request.is_write());
    CHECK(rig.outcome() == "ok");
    CHECK(rig.latest("relay_1") == "true");
    CHECK(rig.line.writes().size() == 1);
}

TEST_CASE("a relay that takes a second to switch is confirmed without a second write") {
    RelayRig rig;
    rig.delay = 1s;
    rig.send("relay_1", "on");
    rig.run(3s);
    CHECK(rig.outcome() == "ok");
    REQUIRE(rig.line.writes().size() == 1);
    CHECK(rig.all<CommandResult>()[0].written_at - rig.line.writes()[0].at < 50ms);
}

TEST_CASE("a write is sent even while a late reply to a read may still arrive") {
    Rig rig(bus_of("groups: {status: {every: off, points: [{at: 1, name: level, access: control}]}}"));
    rig.line.tamper = [&](const modbus::Request&, modbus::Reply& reply) {
        if (rig.line.log.empty()) reply = {};
    };
    rig.send("level", "7");
    rig.run(1s);
    CHECK(rig.line.writes().size() == 1);
    CHECK(rig.outcome() == "ok");
}

TEST_CASE("a relay that does not switch fails as not_confirmed, and does not delay the next command") {
    RelayRig rig;
    rig.delay = 1h;
    const auto sent = rig.clock.time;
    rig.send("relay_1", "on");
    rig.send("buzzer", "on");
    rig.run(10s);
    REQUIRE(rig.line.writes().size() == 2);
    CHECK(rig.line.writes()[1].at - sent < 200ms);
    const auto failure = rig.all<CommandResult>().back().failure.value();
    CHECK(failure.error == CommandError::not_confirmed);
    CHECK(mapping_support::mentions(failure.message, "set the mode"));
}

TEST_CASE("if the acknowledgement of a write is lost, the read-back confirms the write") {
    RelayRig rig;
    rig.spoil = [](const modbus::Request& request, modbus::Reply& reply) {
        reply = request.is_write() ? modbus::Reply() : reply;
    };
    rig.send("relay_1", "on");
    rig.run(10s);
    CHECK(rig.outcome() == "ok");
    CHECK(rig.line.writes().size() == 1);
}

TEST_CASE("a lost write is repeated only until the command expires after 5 s") {
    RelayRig rig;
    rig.delay = 1h;
    rig.spoil = [](const modbus::Request& request, modbus::Reply& reply) {
        reply = request.is_write() ? modbus::Reply() : reply;
    };
    const auto sent = rig.clock.time;
    rig.send("relay_1", "on");
    rig.run(1min);
    CHECK(rig.outcome() == "no_reply");
    CHECK(rig.line.writes().size() > 2);
    CHECK(rig.line.writes().back().at <= sent + 5s);
}

TEST_CASE("a maintenance write is never repeated") {
    RelayRig rig;
    rig.spoil = [](const modbus::Request& request, modbus::Reply& reply) {
        reply = request.is_write() ? modbus::Reply() : reply;
    };
    rig.send("reset", R"({"confirm": "m1"})");
    rig.run(1min);
    CHECK(rig.outcome() == "no_reply");
    CHECK(rig.line.writes().size() == 1);
}

TEST_CASE("a command that expires while its meter is offline is never written") {
    RelayRig rig;
    auto meter = rig.line.meters.extract(1);
    rig.run(10s);
    rig.send("relay_1", "on");
    rig.run(5600ms);
    CHECK(rig.outcome() == "no_reply");
    rig.line.meters.insert(std::move(meter));
    rig.run(1min);
    CHECK(rig.latest("a1") == "256");
    CHECK(rig.line.writes().empty());
}

TEST_CASE("writing one bit keeps the other bits of the register") {
    RelayRig rig;
    rig.line.meters[1][0x30] = 0x8001;
    rig.send("buzzer", "on");
    rig.run(1s);
    CHECK(rig.line.meters[1][0x30] == 0x8009);
}

TEST_CASE("two writes to bits of one register both take effect, even if the meter is slow to show the first") {
    RelayRig rig;
    rig.line.meters[1][0x30] = 0;
    const auto shows_at = rig.clock.time + 1s;
    rig.spoil = [&](const modbus::Request& request, modbus::Reply& reply) {
        if (request.address == 0x30 && rig.clock.time < shows_at) reply.words = {0};
    };
    rig.send("buzzer", "on");
    rig.send("lamp", "on");
    rig.run(5s);
    CHECK(rig.line.meters[1][0x30] == 0x18);
}

TEST_CASE("a flood of commands is sent in order, is refused beyond 256, and does not stop polling") {
    RelayRig rig;
    rig.reports.clear();
    for (int i = 0; i < 300; ++i) rig.send("relay_1", i % 2 == 0 ? "on" : "off");
    CHECK(rig.all<CommandResult>().size() == 300 - 256);
    rig.run(4s);
    CHECK(rig.history("a1").size() >= 10);
    rig.run(4s);
    CHECK(rig.all<CommandResult>().size() == 300);
    const auto writes = rig.line.writes();
    for (size_t i = 0; i < writes.size(); ++i) CHECK(writes[i].request.words[0] == (i % 2 == 0 ? 1 : 0));
}

TEST_CASE("a change of address is read back at the new address, and refused if that address is in use") {
    RelayRig rig(2);
    rig.spoil = [&](const modbus::Request& request, modbus::Reply&) {
        if (!request.is_write()) return;
        auto meter = rig.line.meters.extract(1);
        meter.key() = request.words[0];
        rig.line.meters.insert(std::move(meter));
    };
    const bool taken = GENERATE(false, true);
    rig.send("address", fmt::format(R"({{"value": {}, "confirm": "m1"}})", taken ? 2 : 9));
    rig.run(10s);
    CHECK(rig.outcome() == (taken ? "bad_value" : "ok"));
    CHECK(rig.all<CommandResult>()[0].confirmed == !taken);
    CHECK(mapping_support::mentions(rig.all<CommandResult>()[0].note, "address: 9") == !taken);
}

TEST_CASE("a drifted meter clock is set in its own time zone, but not if the host's clock is unreliable") {
    Rig rig(bus_of(relay_meter, 1, [](config::DeviceSettings& device) {
        device.clock_sync = 10s;
        device.timezone = "Asia/Taipei";
    }));
    auto& registers = rig.line.meters[1];
    registers[0x40] = 27 << 8 | 3;  // 2027-03-01 19:58:00, two minutes behind 12:00 UTC
    registers[0x41] = 1 << 8 | 19;
    registers[0x42] = 58 << 8;
    SECTION("the meter's clock is two minutes behind") {
        rig.run(1s);
        REQUIRE(rig.line.writes().size() == 1);
        CHECK(rig.line.writes()[0].request.words == modbus::Words{27 << 8 | 3, 1 << 8 | 20, 0});
    }
    SECTION("this machine has booted in 1970") {
        rig.clock.wall_at_start = WallTime();
        rig.send("clock", "now");
        rig.run(1s);
        CHECK(rig.outcome() == "bad_value");
        CHECK(rig.line.writes().empty());
    }
    SECTION("this machine is a month behind, with no time service") {
        rig.clock.wall_at_start -= 30 * 24h;
        rig.clock.has_time_service = false;
        rig.run(1s);
        CHECK(rig.line.writes().empty());
    }
}

}  // namespace meterbridge::commands_test
