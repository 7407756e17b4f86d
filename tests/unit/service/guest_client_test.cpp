// Service::make_client: reading through a running bus, and borrowing its port.

#include <algorithm>

#include "bridge/commissioning/device_reader.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::guest_client_test {

namespace {

using fake::SimulatedSite;
using modbus::ReplyStatus;
using sim::FaultKind;
using ClientPtr = std::unique_ptr<modbus::ModbusClient>;

// A PM40 has its voltages from 0x1150 on, in 0.01 V and with the low word first.
constexpr modbus::RegisterRange voltage_l1{modbus::Table::holding, 0x1150, 2};
const modbus::Words volts_230{23000, 0};

/// `main` is configured. `other`, at address 9, is only on the wire.
struct Site : SimulatedSite {
    explicit Site(const std::string& keys = "poll: {all: off, live: 1s}", const std::string& model = "pm40")
        : SimulatedSite(fake::one_meter(model, keys + "}, {name: other, model: pm40, address: 9")) {
        configure(fake::one_meter(model, keys));
    }

    ClientPtr client(int baud = 9600, const Flag* stop = nullptr, modbus::Tap tap = {}) {
        const modbus::PortSettings settings{*modbus::parse_port("/dev/ttyUSB0"), baud};
        return service().make_client(settings, settings.silence(), stop, {}, std::move(tap));
    }

    ClientPtr open_client(int baud = 9600, const Flag* stop = nullptr, modbus::Tap tap = {}) {
        auto made = client(baud, stop, std::move(tap));
        REQUIRE(made->open().value_or(Error{}).message == "");
        return made;
    }

    std::string refusal(int baud) { return client(baud)->open().value_or(Error{"it opened"}).message; }
    size_t readings() const { return messages("main/state/live").size(); }
    size_t times_offline() const { return log_lines("main: offline").size(); }
};

modbus::Reply ping(modbus::ModbusClient& client, int unit, Duration timeout = 60ms) {
    return client.transact(modbus::read_request(static_cast<uint8_t>(unit), voltage_l1), {timeout});
}

bool has(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

}  // namespace

TEST_CASE("a guest scans a running bus, whose meter misses no poll") {
    Site site;
    site.start();
    const auto client = site.open_client();
    const auto start = site.now();
    const auto readings_before = site.readings();
    std::vector<int> found;
    for (int unit = 1; unit <= 247; ++unit) {
        const auto reply = ping(*client, unit);
        if (reply.status == ReplyStatus::ok && reply.words == volts_230) found.push_back(unit);
    }
    CHECK(found == std::vector{1, 9});
    const auto seconds = to_seconds(site.now() - start);
    CHECK(seconds < 40);  // on a free port it takes 19 s
    CHECK(static_cast<double>(site.readings() - readings_before) == Approx(seconds).margin(1));
    CHECK(site.times_offline() == 0);
    CHECK(site.wire().openings == 1);
    site.run_for(15s);
    CHECK(site.messages("bridge/health").back()["buses"].front()["timeouts"] == 0);
}

TEST_CASE("a guest gets a sixth of a bus that the polls fill") {
    // The SDM630 also needs a pause of 60 ms, which each of the guest's replies starts again.
    const std::string model = GENERATE("pm40", "sdm630");
    CAPTURE(model);
    Site site("poll: {all: off, live: 10ms}", model);
    site.start();
    site.run_for(1min);
    const auto alone = static_cast<double>(site.readings());
    const auto client = site.open_client();
    int replies = 0;
    for (const auto end = site.now() + 1min; site.now() < end;) replies += ping(*client, 9).words == volts_230 ? 1 : 0;
    CHECK(replies > 60);
    CHECK(static_cast<double>(site.readings()) - alone > 0.8 * alone);
}

TEST_CASE("a guest gets its turn in a flood of commands, and the commands succeed") {
    Site site;
    site.start();
    for (int i = 0; i < 300; ++i) site.simulation->after(i * 40ms, [&site] { site.send("main", "relay_1", "ON"); });
    site.run_for(1s);
    const auto start = site.now();
    CHECK(ping(*site.open_client(), 9).words == volts_230);
    CHECK(site.now() - start < 4s);
    CHECK(site.messages("main/result").at(0)["ok"] == true);
}

TEST_CASE("a guest's long timeout does not make a command expire") {
    Site site;
    site.start();
    site.simulation->after(500ms, [&] { site.send("main", "relay_1", "ON"); });
    const auto client = site.open_client();
    for (int i = 0; i < 3; ++i) CHECK(ping(*client, 5, 30s).status == ReplyStatus::timeout);
    CHECK(site.messages("main/result").at(0)["ok"] == true);
}

TEST_CASE("a guest cannot write, however it has got the port") {
    Site site;
    site.start();
    const auto client = site.open_client(GENERATE(9600, 2400));
    CHECK(client->transact({1, modbus::function_code::write_multiple_registers, 0, 1, {1}}, {}).status ==
          ReplyStatus::not_sent);
    site.run_for(5s);
    CHECK(site.wire().writes().empty());
}

TEST_CASE("a guest's short timeout does not miss a configured slow meter") {
    Site site("poll: {all: off, live: 5s}, timeout: 1s");
    site.wire().bus.faults().add({.kind = FaultKind::late, .unit = 1, .delay = 600ms});
    site.start();
    CHECK(ping(*site.open_client(), 1).words == volts_230);
}

TEST_CASE("requests that a meter ignores or refuses do not make it offline") {
    Site site("poll: {all: off, live: 1h}");
    site.start();
    site.run_for(5s);
    const modbus::RegisterRange unknown{modbus::Table::holding, 0x7000, 2};
    const bool ignores = GENERATE(true, false);
    if (ignores) site.wire().bus.faults().add({.kind = FaultKind::drop, .touching = unknown});
    const auto client = site.open_client();
    for (int i = 0; i < 50; ++i) {
        CHECK(client->transact(modbus::read_request(1, unknown), {}).status ==
              (ignores ? ReplyStatus::timeout : ReplyStatus::exception));
    }
    CHECK(site.times_offline() == 0);
    CHECK(site.wire().openings == 1);
    CHECK(ping(*client, 1).words == volts_230);
}

TEST_CASE("late replies pass neither from a guest to a poll nor the other way") {
    Site site;
    site.start();
    site.run_for(5s);
    const auto truth = site.state("main", "live");
    // The polls read the ten registers of the currents in one request. The guest reads ten registers of voltages.
    const auto request = modbus::read_request(1, {modbus::Table::holding, 0x1150, 10});
    REQUIRE(std::ranges::any_of(site.wire().requests, [](const auto& sent) { return sent.request.count == 10; }));
    const auto client = site.open_client();
    const auto voltages = client->transact(request, {}).words;
    REQUIRE(voltages.at(0) == 23000);

    site.wire().bus.faults().add({.kind = FaultKind::late, .probability = 0.1, .delay = GENERATE(550ms, 900ms)});
    int answered = 0;
    for (int i = 0; i < 300; ++i) {
        const auto reply = client->transact(request, {60ms});
        if (reply.status != ReplyStatus::ok) continue;
        ++answered;
        REQUIRE(reply.words == voltages);
    }
    CHECK(answered > 150);
    for (const auto& reading : site.messages("main/state/live")) {
        for (const auto* point : {"current_l1", "current_l3", "voltage_l1"})
            REQUIRE((reading[point].is_null() || reading[point] == truth[point]));
    }
}

TEST_CASE("a late reply to one guest is not given to the next") {
    Site site("poll: {all: off}");
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::late, .unit = 9, .times = 1, .delay = 300ms});
    const auto currents = modbus::read_request(9, {modbus::Table::holding, 0x1100, 2});
    REQUIRE(site.open_client()->transact(currents, {60ms}).status == ReplyStatus::timeout);
    CHECK(ping(*site.open_client(), 9, 1s).words == volts_230);
}

TEST_CASE("a guest's tap gets the late reply of a slow meter, and none of the bus's own traffic") {
    Site site;
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::late, .unit = 9, .delay = 300ms});
    modbus::Bytes heard;
    const auto client = site.open_client(
        9600, nullptr, [&](std::span<const uint8_t> bytes) { heard.insert(heard.end(), bytes.begin(), bytes.end()); });
    CHECK(ping(*client, 9).status == ReplyStatus::timeout);
    site.send("main", "relay_1", "ON");
    client->rest_until(site.now() + 3s);
    CHECK(heard == modbus::with_crc({9, 3, 4, 0x59, 0xD8, 0, 0}));
    CHECK(ping(*client, 9, 1s).words == volts_230);
}

TEST_CASE("a guest's reads keep the pause of a configured meter, and the pause that the guest makes") {
    const auto unit = static_cast<uint8_t>(GENERATE(1, 9));
    Site site("poll: {all: off, live: 300ms}" + std::string(unit == 1 ? ", pause: 80ms" : ""));
    site.start();
    site.wire().requests.clear();
    const auto client = site.open_client();
    commissioning::DeviceReader reader(*client, unit, {.pause = unit == 1 ? 0ms : 80ms}, *site.simulation);
    for (int i = 0; i < 20; ++i) CHECK(reader.read(voltage_l1).words == volts_230);
    for (const auto& sent : site.wire().requests) {
        if (sent.request.unit == unit) CHECK(sent.silence >= 79ms);
    }
}

TEST_CASE("a guest that waits for a busy bus is told why it gets no reply") {
    Site site("poll: {all: off, live: 10ms}");
    site.start();
    const Flag stop;
    const auto client = site.open_client(9600, &stop);
    const auto start = site.now();
    const auto fails_after = [&](std::function<void()> action, std::string_view reason) {
        site.simulation->after(100ms, std::move(action));
        CHECK(ping(*client, 9).status == ReplyStatus::port_error);
        CHECK_FALSE(client->is_open());
        CAPTURE(client->failure());
        CHECK(has(client->failure(), reason));
        CHECK(site.now() - start < 2s);
    };

    SECTION("the bridge stops") {
        fails_after([&] { site.stop(); }, "the bridge is stopping");
        CHECK(client->open());
    }
    SECTION("a reload restarts the bus") {
        const auto* const yaml =
            "buses: [{name: panel, port: /dev/ttyUSB0, echo: off, devices: [{name: main, model: pm40, "
            "address: 1}]}]";
        fails_after([&] { site.configure(yaml); }, "changed or removed the bus panel");
        REQUIRE_FALSE(client->open());
        CHECK(ping(*client, 9).words == volts_230);
    }
    SECTION("the adapter is unplugged") {
        fails_after([&] { site.wire().plugged_in = false; }, "unplugged");
    }
    SECTION("its own flag is raised") {
        site.simulation->after(100ms, [&] { stop.raise(); });
        CHECK(ping(*client, 9).status == ReplyStatus::not_sent);
        site.run_for(5s);
        CHECK(std::ranges::none_of(site.wire().requests, [](const auto& sent) { return sent.request.unit == 9; }));
        stop.lower();
        CHECK(ping(*client, 9).words == volts_230);
    }
}

TEST_CASE("a bus lends its port once for all the settings of a scan, and then polls again") {
    Site site;
    site.start();
    for (const int baud : {2400, 4800, 19200}) {
        const auto client = site.open_client(baud);
        CHECK(site.wire().open_clients == 1);
        const auto requests = site.wire().requests.size();
        site.run_for(20s);
        CHECK(site.retained("main/availability") == "offline");
        CHECK(site.state("main", "live")["voltage_l1"].is_null());
        const auto result = site.command("main", "relay_1", R"({"value": "ON", "for": "1h"})");
        CHECK(result["error"] == "busy");
        CHECK(has(result["message"], "other settings"));
        CHECK(has(site.refusal(9600), "another scan"));
        CHECK(has(site.refusal(1200), "another scan"));
        CHECK(site.wire().requests.size() == requests);
    }
    CHECK(site.log_lines("polling pauses").size() == 1);
    CHECK(site.log_lines("main: offline: the port of panel is lent").size() == 1);
    site.run_for(3s);
    CHECK(site.log_lines("panel: polling resumes").size() == 1);
    CHECK(site.log_lines("main: online").size() == 2);
    CHECK(site.state("main", "live")["voltage_l1"] == 230);
    site.run_for(10s);
    CHECK(site.wire().writes().empty());
}

TEST_CASE("a command or a read right after a loan need not wait for it to run out") {
    Site site;
    site.start();
    site.open_client(2400)->close();
    SECTION("a command") { CHECK(site.command("main", "relay_1", "ON")["ok"] == true); }
    SECTION("a read") { CHECK(ping(*site.open_client(), 1).words == volts_230); }
}

TEST_CASE("a late reply to the borrower is not taken for a poll's") {
    Site site;
    site.start();
    const auto truth = site.state("main", "live");
    site.wire().bus.faults().add({.kind = FaultKind::late, .times = 1, .delay = 1200ms});
    site.open_client(2400)->transact(modbus::read_request(1, {modbus::Table::holding, 0x1150, GENERATE(1, 2, 10)}),
                                     {60ms});
    site.run_for(10s);
    for (const auto& reading : site.messages("main/state/live")) {
        for (const auto* point : {"frequency", "current_l1"})
            CHECK((reading[point].is_null() || reading[point] == truth[point]));
    }
    CHECK(site.retained("main/availability") == "online");
}

TEST_CASE("a bus keeps its port while a relay depends on it") {
    Site site;
    site.start();
    site.wire().bus.faults().add({.kind = FaultKind::delay_write, .times = 1, .delay = 1s});
    std::optional<CommandResult> result;
    site.service().submit({"main", "relay_1", R"({"value": "ON", "for": "1m"})", site.now() + command_lifetime},
                          [&](const CommandResult& given) { result = given; });
    CHECK(has(site.refusal(2400), "a command is under way"));  // its timer is on the way to the disk
    site.run_for(500ms);
    CHECK(has(site.refusal(2400), "a command is under way"));
    site.run_until([&] { return result.has_value(); });
    CHECK_FALSE(result->failure);
    CHECK(has(site.refusal(2400), "a switch-back is pending"));
    CHECK(ping(*site.open_client(), 9).words == volts_230);
    site.run_for(1min + 1s);
    CHECK(site.times_offline() == 0);
    CHECK(site.refusal(2400) == "it opened");
}

TEST_CASE("a lent port is taken back for a timer from a store that opens late") {
    Site site;
    site.start();
    REQUIRE(site.command("main", "relay_1", R"({"value": "ON", "for": "10s"})")["ok"] == true);
    site.crash();
    site.disk.mounted = false;
    site.start();
    const auto client = site.open_client(2400);
    site.disk.mounted = true;
    site.run_for(5s);
    CHECK(ping(*client, 9).status == ReplyStatus::port_error);
    CHECK(has(client->failure(), "switch-back"));
    site.run_for(10s);
    CHECK(site.meter_value("main", "relay_1") == "false");
}

TEST_CASE("a reload that keeps the port's settings disturbs no guest") {
    Site site;
    site.start();
    const int baud = GENERATE(9600, 2400);
    const auto client = site.open_client(baud);
    site.configure("buses: [{name: renamed, port: /dev/ttyUSB0, devices: [{name: other, model: pm40, address: 9}]}]");
    site.run_for(3s);
    CHECK(ping(*client, 1).words == volts_230);
    CHECK(site.retained("other/availability") == (baud == 9600 ? "online" : "offline"));
    client->close();
    site.run_for(3s);
    CHECK(site.retained("other/availability") == "online");
}

TEST_CASE("a guest has a free port to itself, until a reload gives it to a bus") {
    const std::string both =
        "buses: [{name: a, port: /dev/ttyUSB0, devices: [{name: main, model: pm40, address: 1}]}, "
        "{name: b, port: /dev/ttyUSB1, devices: [{name: other, model: pm40, address: 9}]}]";
    SimulatedSite site(both);
    site.configure(fake::one_meter("pm40"));
    site.start();
    const modbus::PortSettings settings{*modbus::parse_port("/dev/ttyUSB1")};
    CHECK_FALSE(site.service().settings_in_use(settings.port));
    const auto client = site.service().make_client(settings, settings.silence());
    REQUIRE_FALSE(client->open());
    CHECK(ping(*client, 9).words == volts_230);

    site.configure(both);
    site.run_for(1s);
    CHECK(site.service().settings_in_use(settings.port) == settings);
    CHECK(ping(*client, 9).status == ReplyStatus::port_error);
    REQUIRE_FALSE(client->open());
    CHECK(ping(*client, 9).words == volts_230);
    CHECK(site.wire("other").open_clients == 1);
}

TEST_CASE("a gateway is shared at any baud, but only in its bus's protocol") {
    SimulatedSite site(
        "buses: [{name: panel, port: 'rtu+tcp://gateway:8899', devices: [{name: main, model: pm40, address: 1}]}]");
    site.start();
    const auto client = site.service().make_client({*modbus::parse_port("rtu+tcp://gateway:8899"), 2400}, 0s);
    REQUIRE_FALSE(client->open());
    CHECK(ping(*client, 1).words == volts_230);
    const auto error = site.service().make_client({*modbus::parse_port("tcp://gateway:8899")}, 0s)->open();
    CHECK(has(error.value().message, "uses this gateway as rtu+tcp://gateway:8899"));
    CHECK(site.log_lines("offline").empty());
}

}  // namespace meterbridge::guest_client_test
