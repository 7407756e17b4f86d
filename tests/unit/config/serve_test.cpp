// The section `serve` and the key `listen_only`: their defaults, which items make up one server, and the errors.

#include "tests/unit/support/config_support.h"

namespace meterbridge::serve_config_test {

namespace {

using config_support::check_error;
using config_support::valid_config;

std::string site(const std::string& items) {
    return fmt::format(
        "mqtt: {{url: mqtt://localhost}}\nbuses:\n"
        "- {{name: panel, port: /dev/ttyUSB0, devices: [{{name: grid, model: sdm630, address: 1}}]}}\n"
        "- {{name: roof, port: /dev/ttyUSB1, listen_only: true, devices: [{{name: pv, model: sdm630, address: 1}}]}}\n"
        "- {{name: lan, port: 'tcp://localhost:1502', devices: [{{name: shed, model: sdm630, address: 1}}]}}\n"
        "computed: [{{name: house, sum: [grid, pv]}}]\nserve: [{}]\n",
        items);
}

}  // namespace

TEST_CASE("by default a pass-through refuses writes and keeps no cache, and an emulated meter allows 5 s") {
    const auto config =
        valid_config(site("{listen: 'localhost:5020', bus: panel}, "
                          "{listen: 0.0.0.0, clients: 192.168.1.0/24, emulate: SDM230, from: house}"));
    REQUIRE(config->servers.size() == 2);
    CHECK(config->servers[0].name == "127.0.0.1:5020");
    CHECK(config->servers[0].pass_through == config::PassThrough{"panel", {}, 0s});
    CHECK(config->servers[1].name == "0.0.0.0:502");
    const auto& meter = config->servers[1].meters.at(0);
    CHECK(meter.address == 1);
    CHECK(meter.max_age == 5s);
    CHECK(meter.register_map->model.name == "sdm230");
    CHECK(meter.source->name() == "house");
}

TEST_CASE("items with the same port are one server, which has the settings of the first") {
    const auto config =
        valid_config(site("{port: /dev/ttyUSB2, baud: 19200, emulate: sdm630, from: grid}, "
                          "{port: /dev/ttyUSB2, emulate: sdm230, address: 2, from: pv}, "
                          "{listen: '0.0.0.0:502', clients: 10.0.0.7, bus: panel}, "
                          "{listen: '0.0.0.0:502', emulate: sdm630, address: 9, from: house}"));
    REQUIRE(config->servers.size() == 2);
    CHECK(config->servers[0].link.port.value().baud == 19200);
    CHECK(config->servers[0].meters.size() == 2);
    CHECK(config->servers[1].link.clients.size() == 1);
    CHECK(config->servers[1].pass_through);
    CHECK(config->servers[1].meters.size() == 1);
}

TEST_CASE("what an emulated meter shows is polled every second, unless the user has chosen a rate") {
    const auto config = valid_config(
        "mqtt: {url: mqtt://localhost}\nbuses:\n- {name: panel, port: /dev/ttyUSB0, devices: [\n"
        "  {name: grid, model: sdm630, address: 1},\n"
        "  {name: car, model: sdm630, address: 3, poll: {live: 3s}}, {name: shed, model: sdm630, address: 4}]}\n"
        "- {name: roof, port: /dev/ttyUSB1, devices: [{name: pv, model: sdm630, address: 2}]}\n"
        "computed: [{name: house, sum: [grid, pv, car]}]\n"
        "serve: [{port: /dev/a, emulate: sdm630, from: house},\n"
        "        {port: /dev/b, emulate: sdm630, from: grid, max_age: 800ms}]\n");
    const auto rate = [&](const std::string& name, std::string_view group) {
        const auto device = config->find_device(name);
        return std::get<Duration>(device->rate(device->find_group(group).value()));
    };
    CHECK(rate("grid", "live") == 400ms);
    CHECK(rate("pv", "live") == 1s);
    CHECK(rate("car", "live") == 3s);
    CHECK(rate("shed", "live") == 5s);
    CHECK(rate("grid", "energy") == rate("shed", "energy"));
}

TEST_CASE("a wrong item of serve gets one error, with its cure") {
    const auto [items, advice] = GENERATE(table<std::string, std::string>({
        {"{listen: '0.0.0.0:502', bus: panel}", "clients: [192.168.1.0/24]"},
        {"{listen: '[::]:502', clients: [], bus: panel}", "list at least one"},
        {"{listen: '0.0.0.0:502', clients: [inverter.local], bus: panel}", "an IP address such as"},
        {"{listen: 5020, bus: panel}", "127.0.0.1:5020"},
        {"{port: 5020, bus: panel}", "listen: 127.0.0.1:5020"},
        {"{bus: panel}", "listen: 127.0.0.1:5020"},
        {"{listen: '127.0.0.1:8485', bus: panel}", "the status page has the port 8485"},
        {"{listen: '127.0.0.1:1502', bus: lan}", "would ask itself"},
        {"{listen: '127.0.0.1:502'}", "serves nothing"},
        {"{listen: '127.0.0.1:502', bus: pannel}", "panel"},
        {"{listen: '127.0.0.1:502', bus: roof}", "has listen_only"},
        {"{listen: '127.0.0.1:502', bus: panel, baud: 9600}", "only for a server with a serial port"},
        {"{listen: '127.0.0.1:502', bus: panel, from: grid}", "only for an item with emulate"},
        {"{listen: '127.0.0.1:502', bus: panel, readonly: true}", "writes are refused"},
        {"{listen: '127.0.0.1:502', bus: panel, emulate: sdm630}", "make it two items"},
        {"{listen: '127.0.0.1:502', emulate: sdm630}", "from: DEVICE"},
        {"{listen: '127.0.0.1:502', model: sdm630, from: grid}", "emulate: MODEL"},
        {"{listen: '127.0.0.1:502', emulate: sdm360, from: grid}", "sdm630"},
        {"{listen: '127.0.0.1:502', emulate: sdm630, from: hous}", "house"},
        {"{listen: '127.0.0.1:502', emulate: sdm630, from: grid, allow: control}", "remove allow"},
        {"{port: /dev/ttyUSB0, emulate: sdm630, from: grid}", "an adapter of its own"},
        {"{port: /dev/ttyUSB2, bus: panel}", "only from Modbus TCP"},
        {"{listen: 127.0.0.1, bus: panel}, {listen: 127.0.0.1, bus: lan}", "a port of its own"},
        {"{listen: 127.0.0.1, bus: panel}, {listen: 0.0.0.0, emulate: sdm630, from: pv, address: 2}", "other settings"},
        {"{listen: 127.0.0.1, bus: panel}, {listen: 127.0.0.1, emulate: sdm630, from: pv}", "both to grid and"},
        {"{port: /dev/a, emulate: sdm630, from: grid}, {port: /dev/a, emulate: sdm630, from: pv}", "at address 1"},
        {"{port: /dev/a, emulate: sdm630, from: grid}, {port: /dev/a, baud: 2400, emulate: sdm630, from: pv, address: "
         "2}",
         "other settings"},
    }));
    CAPTURE(items);
    check_error(site(items), "7:", advice);
}

TEST_CASE("an error under serve brings no warning about the default poll rates") {
    const auto* wrong =
        GENERATE("{listen: 0.0.0.0, emulate: sdm630, from: grid}", "{listen: 5, emulate: sdm630, from: grid}",
                 "{port: /dev/a, emulate: sdm630, from: grid}, {port: /dev/b}");
    yaml::Problems problems;
    CHECK_FALSE(config_support::config_in(site(wrong), problems));
    CHECK(problems.warnings().empty());
}

TEST_CASE("a level that the server allows, but no device does, gets a warning") {
    yaml::Problems problems;
    CHECK(config_support::config_in(site("{listen: 127.0.0.1, bus: panel, allow: [control, settings]}"), problems));
    REQUIRE(problems.warnings().size() == 1);
    CHECK_THAT(problems.warnings().front(), Catch::Contains("no device on the bus panel allows settings"));
}

TEST_CASE("a Modbus TCP gateway cannot be listened to") {
    check_error(
        "mqtt: {url: mqtt://localhost}\nbuses: [{name: a, port: 'tcp://gateway', listen_only: true, "
        "devices: [{name: b, model: sdm630, address: 1}]}]",
        "2:", "rtu+tcp://");
}

TEST_CASE("a range of clients holds the addresses that share its leading bits") {
    const auto [range, address, expected] = GENERATE(table<std::string, std::string, bool>({
        {"192.168.1.0/24", "192.168.1.255", true},
        {"192.168.1.0/24", "192.168.2.1", false},
        {"192.168.1.77/24", "::ffff:192.168.1.3", true},
        {"172.16.0.0/12", "172.31.255.1", true},
        {"172.16.0.0/12", "172.32.0.1", false},
        {"10.0.0.7", "10.0.0.7", true},
        {"10.0.0.7", "10.0.0.6", false},
        {"0.0.0.0/0", "203.0.113.9", true},
        {"0.0.0.0/0", "2001:db8::1", false},
        {"fe80::/10", "fe80::1%eth0", true},
        {"fd00::/8", "fc00::1", false},
    }));
    CAPTURE(range, address);
    CHECK(parse_network(range).value().contains(address) == expected);
}

TEST_CASE("text that is no range of addresses is refused") {
    const auto* text = GENERATE("", "/24", "192.168.1", "192.168.1.0/", "192.168.1.0/33", "192.168.1.0/-1", "::/129",
                                "192.168.1.*", "192.168.1.0/255.255.255.0", "localhost");
    CAPTURE(text);
    CHECK_FALSE(parse_network(text));
}

}  // namespace meterbridge::serve_config_test
