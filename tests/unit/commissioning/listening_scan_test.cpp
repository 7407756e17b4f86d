// `scan --listen` on a simulated bus that another master polls. The requests are those that inverters are reported to
// send.

#include "bridge/commissioning/listen/listening_scan.h"

#include <nlohmann/json.hpp>

#include "bridge/commissioning/scan/bus_sniffer.h"
#include "bridge/commissioning/scan/scan_json.h"
#include "bridge/commissioning/scan/scan_report.h"
#include "bridge/config/read_plan.h"
#include "tests/unit/commissioning/polled_line.h"
#include "tests/unit/support/config_support.h"

namespace meterbridge::commissioning::test {
namespace {

/// A wallbox reads the voltages, currents and powers of an SDM630.
PolledLine wallbox_line() { return {{"sdm630:1"}, {{1, 4, 0, 6}, {1, 4, 6, 6}, {1, 4, 12, 6}}}; }

Strings overheard_models(const ScanResult& result) {
    REQUIRE(result.responders.size() == 1);
    Strings names;
    for (const auto& candidate : result.responders[0].candidates) names.push_back(candidate.model().name);
    return names;
}

bool advises(const ScanResult& result, const std::string& text) {
    UNSCOPED_INFO(joined(result.notes, "\n"));
    return mentions(joined(result.notes), text);
}

nlohmann::ordered_json overheard_json(const ScanResult& result) { return scan_json(final_progress(result), "port"); }

/// A SunSpec chain cannot be walked without asking, and a reply with four bytes for each address is not followed.
bool can_be_overheard(const model::RegisterMap& register_map) {
    return !register_map.sunspec && register_map.wide_addresses().empty();
}

/// Shortens a test that is not about finding the settings.
ScanResult scan_at_known_settings(PolledLine& line) {
    line.request.baud_known = line.request.format_known = true;
    line.request.listen_time = 8s;
    return line.scan();
}

}  // namespace

TEST_CASE("listening finds the baud rate and the parity") {
    const auto [baud, format] = GENERATE(table<int, std::string>(
        {{9600, "8N1"}, {9600, "8E1"}, {2400, "8O1"}, {1200, "8N1"}, {38400, "8E1"}, {115200, "8N1"}}));
    auto line = wallbox_line();
    line.baud = baud;
    line.format = modbus::parse_serial_format(format).value();
    line.needs_parity = GENERATE(false, true);
    const auto result = line.scan();
    CHECK(modbus::line_settings_text(result.port_settings) == fmt::format("{} {}", baud, format));
    CHECK(result.traffic.value().is_format_known);
    CHECK(result.traffic.value().heard == Heard::exchanges);
    CHECK(result.responders.size() == 1);
}

TEST_CASE("a port that ignores parity leaves the format open, and the scan says so") {
    auto line = wallbox_line();
    line.format = {'E', 1};
    line.baud = GENERATE(9600, 19200);  // the likeliest format differs between these
    line.checks_parity = false;
    const auto result = line.scan();
    CHECK(modbus::line_settings_text(result.port_settings) == fmt::format("{} 8N1", line.baud));
    CHECK(overheard_json(result)["traffic"]["format_known"] == false);
    CHECK(advises(result, "parity could not be told"));
    CHECK(mentions(suggest_configuration(result, {}), "format: 8N1  # receives the bus"));
}

TEST_CASE("the baud rate is found behind a master that asks seldom, and with a driver that drops damaged bytes") {
    auto line = wallbox_line();
    line.baud = 19200;
    SECTION("every 15 s") { line.period = 15s; }
    SECTION("silence at the wrong rates") { line.drops_damaged_bytes = true; }
    const auto result = line.scan();
    CHECK(modbus::line_settings_text(result.port_settings) == "19200 8N1");
    CHECK(result.responders.size() == 1);
}

TEST_CASE("settings that the adapter refuses are skipped, but a port that does not open is a failure") {
    auto line = wallbox_line();
    line.baud = 1200;
    line.refusal = [](const modbus::PortSettings& settings) { return settings.baud == 2400 ? "no such rate" : ""; };
    const auto result = line.scan();
    CHECK(advises(result, "Skipped 2400 8N1: no such rate"));
    CHECK(result.port_settings.baud == 1200);

    line.refusal = [](const modbus::PortSettings&) { return "no such port"; };
    const auto failed = line.scan();
    CHECK(failed.failure.value().message == "no such port");
    CHECK(failed.notes.empty());
}

TEST_CASE("listening tells what the master asks for, how often, and what goes unanswered") {
    PolledLine line({"sdm630:254"}, {{254, 4, 0x34, 10}, {254, 4, 0x7000, 2}, {2, 3, 0x0B, 1}});
    line.period = 500ms;
    const auto result = scan_at_known_settings(line);
    const auto json = overheard_json(result);
    CHECK(json["listen_only"] == true);
    const auto& requests = json["traffic"]["requests"];
    REQUIRE(requests.size() == 3);
    CHECK((requests[0]["address"] == 2 && requests[0]["asked"] > 10 && requests[0]["answered"] == 0));
    CHECK((requests[1]["table"] == "input" && requests[1]["start"] == 0x34 && requests[1]["count"] == 10));
    CHECK((requests[1]["answered"] == requests[1]["asked"] && requests[1]["interval"] == 0.5));
    CHECK(requests[2]["refused"] == requests[2]["asked"]);
    REQUIRE(result.responders.size() == 1);
    CHECK(result.responders[0].unit == 254);
    CHECK(advises(result, "Nothing answers the other master at address 2."));
}

TEST_CASE("every built-in model is shortlisted if a master reads what the bridge would") {
    for (const auto& register_map : recognisable_models(models())) {
        const auto& name = register_map->model.name;
        // Relays alone, all switched off, are no evidence.
        if (checked_points(*register_map).empty()) continue;
        if (!can_be_overheard(*register_map)) continue;
        std::vector<modbus::Request> round;
        for (const auto& range : config::plan_points(*register_map, checked_points(*register_map), {1ms, 10ms}))
            round.push_back(modbus::read_request(1, range));
        PolledLine line({name + ":1"}, round);
        const auto result = scan_at_known_settings(line);
        const auto names = overheard_models(result);
        INFO(name << " is taken for: " << joined(names));
        CHECK(std::ranges::count(names, name) == 1);
        const bool is_doubtful = result.responders[0].candidates.at(0).certainty == Certainty::possible;
        // The ALD1's five short integers are too little evidence.
        CHECK(is_doubtful == (!register_map->find_point("voltage_l1") || name == "ald1"));
    }
}

TEST_CASE("what is assumed for a meter's live values makes a valid configuration") {
    for (const auto& register_map : recognisable_models(models())) {
        const auto power = register_map->find_point("active_power");
        const auto voltage = register_map->find_point("voltage_l1");
        if (!power || !voltage || !can_be_overheard(*register_map)) continue;
        std::vector<modbus::Request> round;
        for (const auto point : {*power, *voltage}) {
            if (const auto& range = register_map->points[point].range; range.count > 0)
                round.push_back(modbus::read_request(1, range));
        }
        PolledLine line({register_map->model.name + ":1"}, round);
        const auto result = scan_at_known_settings(line);
        const auto names = overheard_models(result);
        INFO(register_map->model.name << " is taken for: " << joined(names));
        CHECK(std::ranges::count(names, register_map->model.name) == 1);
        const auto config = config_support::valid_config(suggest_configuration(result, {}));
        CHECK(config->buses.at(0).settings.port_settings.listen_only);
    }
}

TEST_CASE("a few powers fit several models, and the scan claims no more") {
    PolledLine line({"sdm630:1"}, {{1, 4, 0x0C, 6}, {1, 4, 0x48, 4}});
    const auto result = scan_at_known_settings(line);
    const auto names = overheard_models(result);
    CHECK(std::ranges::count(names, "sdm630") == 1);
    CHECK(std::ranges::count(names, "sdm230") == 0);  // it has no L2 and L3
    for (const auto& candidate : result.responders[0].candidates) CHECK(candidate.model().vendor == "Eastron");
    CHECK(describe_responder(result.responders[0]).starts_with("doubtful: "));
    CHECK_FALSE(mentions(suggest_configuration(result, {}), "allow"));
}

TEST_CASE("an identity register that the master reads settles the model") {
    PolledLine line({"sdm120:1"}, {{1, 4, 0x0C, 2}, {1, 3, 0xFC02, 1}});
    const auto result = scan_at_known_settings(line);
    CHECK(overheard_models(result) == Strings{"sdm120"});
    CHECK(result.responders[0].candidates.at(0).certainty == Certainty::sure);
}

TEST_CASE("ratios are assumed only if the master does not read them") {
    PolledLine line({"dtsu666:1,counters=at_401e"}, {{1, 3, 0x2012, 8}, {1, 3, 0x401E, 2}});
    SECTION("not read") {
        const auto result = scan_at_known_settings(line);
        CHECK(overheard_models(result) == Strings{"dtsu666"});
        const auto configuration = suggest_configuration(result, {});
        CHECK(mentions(configuration, "    listen_only: true\n"));
        CHECK(mentions(configuration, "options: {counters: at_401e}"));
        CHECK(mentions(configuration, "assume: {ct_ratio: 1, pt_ratio: 1}"));
        CHECK(advises(result, "assumes ct_ratio 1 and pt_ratio 1"));
        Strings readings;
        const auto json = overheard_json(result);
        for (const auto& reading : json["responders"][0]["readings"]) readings.push_back(reading["name"]);
        CHECK(readings ==
              Strings{"active_power", "active_power_l1", "active_power_l2", "active_power_l3", "active_energy_import"});
    }
    SECTION("read") {
        line.round.push_back({1, 3, 0x0006, 2});
        const auto configuration = suggest_configuration(scan_at_known_settings(line), {});
        CHECK(mentions(configuration, "model: dtsu666"));
        CHECK_FALSE(mentions(configuration, "assume"));
    }
}

TEST_CASE("a unit whose replies are all zero matches no model") {
    PolledLine line({"sdm230:1"}, {{1, 4, 0x02, 4}});
    const auto result = scan_at_known_settings(line);
    CHECK(overheard_models(result).empty());
    CHECK(suggest_configuration(result, {}).empty());
    CHECK(advises(result, "No model fits"));
}

TEST_CASE("a unit that refuses every request points to the other master's meter type") {
    PolledLine line({"sdm230:1"}, {{1, 4, 0x7000, 2}});
    const auto result = scan_at_known_settings(line);
    CHECK(overheard_models(result).empty());
    CHECK(advises(result, "Address 1 refuses all of the other master's requests"));
    CHECK_FALSE(advises(result, "under load"));
}

TEST_CASE("each way of hearing no exchanges has its own advice") {
    auto line = wallbox_line();
    Strings expected;
    SECTION("silence") {
        line.round.clear();
        expected = {"nothing", "without --listen"};
    }
    SECTION("swapped wires") {
        line.is_swapped = true;
        expected = {"noise", "No baud rate fits, so swap the wires"};
    }
    SECTION("a wrong baud rate that the user gave") {
        line.baud = 2400;
        line.request.baud_known = true;
        expected = {"noise", "Leave out --baud and --format"};
    }
    SECTION("a wrong baud rate on the running bus") {
        line.baud = 2400;
        line.request.keep_to(modbus::PortSettings(line.request.port_settings), false);
        expected = {"noise", "scan with --all-settings"};
    }
    SECTION("a gateway with a wrong baud rate") {
        line.is_swapped = true;
        line.request.port_settings.port = modbus::parse_port("rtu+tcp://127.0.0.1:8899").value();
        expected = {"noise", "Set the gateway to the bus's baud rate"};
    }
    SECTION("no replies") {
        line.passes_replies = false;
        expected = {"requests", "but no replies"};
    }
    SECTION("no requests") {
        line.passes_requests = false;
        expected = {"replies", "but no requests"};
    }
    const auto result = line.scan();
    CHECK(overheard_json(result)["traffic"]["heard"] == expected.at(0));
    CHECK(advises(result, expected.at(1)));
    CHECK(result.responders.empty());
    CHECK(line.elapsed() < 90s);

    line.request.on_command_line = false;
    CHECK_FALSE(advises(line.scan(), "--"));
}

TEST_CASE("a gateway is not searched for settings, and may hang up") {
    auto line = wallbox_line();
    line.request.port_settings.port = modbus::parse_port("rtu+tcp://127.0.0.1:8899").value();
    line.hangs_up_at = line.start + 5s;
    const auto result = line.scan();
    CHECK(line.openings.size() == 2);
    CHECK_FALSE(result.failure);
    CHECK(overheard_json(result)["traffic"]["baud"].is_null());
    CHECK(result.traffic.value().requests.at(0).answered > 15);
}

TEST_CASE("what was heard is kept after an interruption or a lost adapter") {
    auto line = wallbox_line();
    const bool is_unplugged = GENERATE(false, true);
    if (is_unplugged) line.hangs_up_at = line.start + 6s;
    line.on_progress = [&](const ScanProgress&) {
        if (!is_unplugged && line.elapsed() > 6s) line.stop.raise();
    };
    const auto result = line.scan();
    CHECK((result.failure.has_value() == is_unplugged && result.interrupted != is_unplugged));
    CHECK(line.elapsed() < 7s);
    CHECK(mentions(suggest_configuration(result, {}), "listen_only: true"));
}

TEST_CASE("a scan does not listen where it could hear nothing, or where the bridge itself polls") {
    auto line = wallbox_line();
    SECTION("Modbus TCP") {
        line.request.port_settings.port = modbus::parse_port("tcp://127.0.0.1:502").value();
        CHECK(mentions(line.scan().failure.value().message, "rtu+tcp://127.0.0.1:502"));
    }
    SECTION("a polled bus") {
        line.request.keep_to({line.request.port_settings.port}, false);
        CHECK(mentions(line.scan().failure.value().message, "polls /dev/polled itself"));
    }
    CHECK(line.openings.empty());
}

TEST_CASE("any scan of a running bus that only listens does the same") {
    auto line = wallbox_line();
    const auto bus = std::exchange(line.request.port_settings, {line.request.port_settings.port});
    line.request.keep_to(bus, false);
    CHECK(line.scan().responders.size() == 1);
    CHECK(line.openings == std::vector{bus});
}

TEST_CASE("the trace shows what was read, but not what was written") {
    PolledLine line({"sdm630:1"}, {{1, 3, 0xFC02, 1}, {1, 16, 0x18, 2, {0x447A, 0x1234}}});
    scan_at_known_settings(line);
    CHECK(mentions(line.trace, "< heard 1: read holding 0xFC02, reply 0070\n"));
    CHECK(mentions(line.trace, "< heard 1: write holding 0x0018-0x0019"));
    CHECK_FALSE(mentions(line.trace, "1234"));
}

TEST_CASE("a scan that sends tells another master's request from an echo of its own") {
    const auto frame_of = [](const modbus::Request& request) {
        return modbus::with_crc(modbus::request_body(request));
    };
    BusSniffer sniffer(false);
    sniffer.note_request({1, 3, 0, 2});
    sniffer.note_request({2, 3, 0, 2});
    sniffer.feed(frame_of({1, 3, 0, 2}));
    sniffer.feed(frame_of({2, 3, 0, 2}));
    // With a stray zero after it, this reply also has the size and the CRC of a request.
    sniffer.feed(modbus::with_crc({1, 3, 2, 0, 0}));
    sniffer.feed(modbus::Bytes{0});
    CHECK_FALSE(sniffer.take_foreign_request());
    sniffer.feed(frame_of({1, 4, 0x34, 10}));
    CHECK(sniffer.take_foreign_request());
}

}  // namespace meterbridge::commissioning::test
