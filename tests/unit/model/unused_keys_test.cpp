// No key of a mapping or a configuration is ignored: it takes effect, or it is reported.

#include "bridge/modbus/server_frames.h"
#include "bridge/poll/write_requests.h"
#include "bridge/sim/meter.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::unused_keys_test {
using namespace mapping_support;

std::string mapping_with(const std::string& line, const std::string& top = "") {
    return fmt::format("{}\ngroups:\n  live:\n    - {{at: 100, name: valid}}\n    - {}\n", top, line);
}

Strings mapping_warnings(const std::string& line, const std::string& top = "") {
    yaml::Problems problems;
    compile_mapping(mapping_with(line, top), problems);
    CHECK(joined(problems.errors()) == "");
    return problems.warnings();
}

/// The bodies of the requests that write `value` to the point `a`.
Strings frames_for(const std::string& line, const std::string& value, const std::string& top = "") {
    const auto command = parse_command(unlocked_device(valid_mapping(mapping_with(line, top))), "a", value);
    REQUIRE(command);
    const auto requests = poll::write_requests(*command, {}, {});
    REQUIRE(requests);
    Strings frames;
    for (const auto& request : *requests) frames.push_back(format_hex(modbus::request_body(request)));
    return frames;
}

TEST_CASE("keys of a mapping that have no effect get a warning") {
    const std::string action = "name: a, access: control, steps: [{at: 1, value: 1}]";
    const auto field = [](const std::string& keys) {
        return "name: a, access: control, steps: [{at: 1, fields: [{name: b, " + keys + "}]}]";
    };
    const std::vector<std::pair<std::string, std::string>> cases{
        {"hint", "at: 0, name: a, hint: unlock it"},
        {"needs", "at: 0, name: a, needs: valid == 1"},
        {"function", "at: 0, name: a, function: 16"},
        {"rebases", "at: 0, name: a, rebases: true"},
        {"changes", "at: 0, name: a, changes: baud"},
        {"secret", "at: 0, name: a, secret: false"},
        {"range", "at: 0, name: a, range: [0, 5]"},
        {"range", "at: 0, name: a, access: control, labels: {0: x}, range: [0, 5]"},
        {"access", "at: 0, name: a, hidden: true, access: control"},
        {"primary", "at: 0, name: a, hidden: true, primary: true"},
        {"word_order", "at: 0, name: a, word_order: low_first"},
        {"step", "at: 0, name: a, step: 2"},
        {"type", "at: 0, name: a, table: coil, type: u32"},
        {"type", "at: 0, name: a, bit: 1, type: f32"},
        {"bit", "at: 0, name: a, table: coil, bit: 3"},
        {"counter", "at: 0, name: a, type: bool, counter: rising"},
        {"table", "name: a, formula: valid, table: input"},
        {"bcd", "name: a, formula: valid, bcd: true"},
        {"optional", "at: 0, name: a, access: control, write_only: true, optional: true"},
        {"write", action + ", write: {at: 2}"},
        {"at", action + ", at: 2"},
        {"scale", action + ", scale: 10"},
        {"function", action + ", function: 16"},
        {"secret", action + ", secret: true"},
        {"write_only", action + ", write_only: false"},
        {"length", field("length: 2")},
        {"at", field("at: 1")},
        {"every", "every: 5s, points: [{at: 0, name: a}]"},
        {"scale", "scale: 10, points: [{at: 0, name: a, type: bool}]"},
        {"scale", "scale: 10, points: [{at: 0, name: a, scale: 2}]"}};
    for (const auto& [key, line] : cases) {
        const auto warnings = mapping_warnings("{" + line + "}");
        INFO(line << "\n" << joined(warnings, "\n"));
        CHECK(warnings.size() == 1);
        CHECK(joined(warnings).starts_with("test.yaml:5:"));
        CHECK(mentions(joined(warnings), ": " + key + " has no effect"));
    }
    CHECK(mentions(joined(mapping_warnings("{at: 0, name: a}", "options: {side: {values: [a, b]}}")), "option side"));
}

TEST_CASE("keys of a block that some point uses get no warning") {
    CHECK(mapping_warnings("{scale: 10, points: [{at: 0, name: a, type: bool}, {at: 1, name: b}]}").empty());
    CHECK(mapping_warnings(
              "{word_order: low_first, points: [{at: 0, name: a}, {at: 1, name: b, type: u32, when: n > 1}]}",
              "options: {n: {range: [1, 2], default: 1}}")
              .empty());
}

TEST_CASE("keys of the built-in models all have an effect") {
    model::Catalog catalog;
    yaml::Problems problems;
    for (const auto& name : catalog.names()) {
        for (const auto& choices : catalog.find(name, problems)->variants())
            catalog.register_map(name, choices, problems);
    }
    CHECK(joined(problems.warnings(), "\n") == "");
}

TEST_CASE("keys that the bridge would contradict on the wire are errors") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"function 15", "at: 0, table: coil, write: {on: 0x0100}, function: 15"},
        {"function 15", "steps: [{at: 0, table: coil, value: [1, 2], function: 15}]"},
        {"do not inherit table", "table: coil, steps: [{at: 0, value: 1}]"},
        {"remove at", "steps: [{at: 8, fields: [{name: b}, {name: c, at: 20}]}]"},
        {"remove table", "steps: [{at: 8, fields: [{name: b, table: coil}]}]"},
        {"remove step", "steps: [{at: 8, fields: [{name: \"b_{1,2}\", step: 4}]}]"}};
    for (const auto& [message, keys] : cases) {
        yaml::Problems problems;
        CHECK_FALSE(compile_mapping(mapping_with("{name: a, access: control, " + keys + "}"), problems));
        CHECK_THAT(joined(problems.errors()), Catch::Contains(message));
    }
}

// The frames follow sections 6.5 and 6.11 of the Modbus application protocol.
TEST_CASE("keys that give a coil's codes reach the wire") {
    const std::string coil = "{at: 0, table: coil, name: a, access: control, ";
    CHECK(frames_for(coil + "write: {on: 0x0100, off: 0x0200}}", "ON") == Strings{"01 05 00 00 01 00"});
    CHECK(frames_for(coil + "write: {on: 0x0100, off: 0x0200}}", "OFF") == Strings{"01 05 00 00 02 00"});
    CHECK(frames_for(coil + "write: {on: 1}}", "ON") == Strings{"01 05 00 00 FF 00"});
    CHECK(frames_for(coil + "write: {on: 0xFF00}}", "ON", "functions: [1, 3, 15]") ==
          Strings{"01 0F 00 00 00 01 01 01"});
    const std::string action = "{name: a, access: control, steps: [{at: 4, table: coil, value: ";
    CHECK(frames_for(action + "[1, 0]}]}", "true") == Strings{"01 0F 00 04 00 02 01 01"});
    CHECK(frames_for(action + "[1, 0x5500]}]}", "true") == Strings{"01 05 00 04 FF 00", "01 05 00 05 55 00"});
}

TEST_CASE("keys that give a coil's codes decide what the simulator accepts") {
    const auto exception_for = [](const std::string& keys, const std::string& frame) {
        const auto register_map =
            valid_mapping(mapping_with("{at: 0, table: coil, name: a, access: control" + keys + "}"));
        sim::SimMeter meter(std::make_shared<sim::SimModel>(register_map), 1, {});
        const auto request = modbus::parse_request(hex_bytes(frame));
        return static_cast<int>(request ? meter.serve(*request).exception : request.error());
    };
    CHECK(exception_for("", "01 05 00 00 FF 00") == 0);
    CHECK(exception_for("", "01 05 00 00 01 00") == 3);
    CHECK(exception_for("", "01 05 00 00 00 01") == 3);
    CHECK(exception_for(", write: {on: 0x0100}", "01 05 00 00 01 00") == 0);
    CHECK(exception_for(", write: {on: 0x0100}", "01 05 00 00 FF 00") == 3);
    CHECK(exception_for(", write: {on: 0xFF00}", "01 05 00 00 FF 00") == 0);
}

TEST_CASE("codes for on and off that would send the same value are an error") {
    const std::string codes = GENERATE("on: 5, off: 5", "on: 0xFF00, off: 1");
    yaml::Problems problems;
    compile_mapping(mapping_with("{at: 0, table: coil, name: a, access: control, write: {" + codes + "}}"), problems);
    CHECK(mentions(joined(problems.errors()), "would send the same value"));
}

TEST_CASE("keys of a configuration that have no effect get a warning") {
    const auto warnings_for = [](const std::string& bus, const std::string& device) {
        yaml::Problems problems;
        const auto text = fmt::format(
            "mqtt: {{url: mqtt://localhost}}\nbuses: [{{name: a, {}, devices: [{{name: b, address: 1, {}}}]}}]", bus,
            device);
        CHECK(config::resolve_config(yaml::parse_document(text, "site.yaml", problems).value(), {}, problems));
        return joined(problems.warnings());
    };
    const std::string gateway = "port: tcp://localhost";
    CHECK(mentions(warnings_for(gateway + ", rs485: true", "model: pm40"), "rs485 has no effect"));
    CHECK(mentions(warnings_for("port: rtu+tcp://localhost:1, rs485: true", "model: pm40"), "rs485 has no effect"));
    CHECK(mentions(warnings_for(gateway + ", echo: on", "model: pm40"), "echo has no effect"));
    CHECK(mentions(warnings_for(gateway + ", timeout: 1s", "model: pm40, timeout: 2s"), "timeout has no effect"));
    CHECK(mentions(warnings_for(gateway, "model: relay-board, counters: {settle: 1m}"), "counters has no effect"));
    CHECK(mentions(warnings_for(gateway, "model: relay-board, timezone: UTC"), "timezone has no effect"));
    CHECK(mentions(warnings_for(gateway, "model: relay-board, allow: [calibration]"), "allow has no effect"));
    CHECK(warnings_for("port: rtu+tcp://localhost:1, echo: on", "model: pm40, timezone: UTC, allow: [settings]") == "");
    CHECK(warnings_for("port: /dev/ttyS0, rs485: true", "model: pm40") == "");
}

}  // namespace meterbridge::unused_keys_test
