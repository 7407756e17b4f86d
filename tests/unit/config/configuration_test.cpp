#include <unistd.h>

#include <cstdlib>

#include "bridge/yaml/variables.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::configuration_test {
using namespace mapping_support;

const std::string sound = R"(mqtt:
  url: mqtt://localhost
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - name: main
        model: pm40
        address: 10
)";

std::string replaced(std::string text, std::string_view old_part, std::string_view new_part) {
    REQUIRE(mentions(text, old_part));
    for (auto at = text.find(old_part); at != std::string::npos; at = text.find(old_part, at + new_part.size()))
        text.replace(at, old_part.size(), new_part);
    return text;
}

std::string with_mqtt(const std::string& lines) { return replaced(sound, "buses:", lines + "\nbuses:"); }

config::ConfigPtr config_in(std::string_view text, yaml::Problems& problems) {
    auto root = yaml::parse_document(text, "site.yaml", problems);
    return root ? config::resolve_config(std::move(*root), {}, problems) : nullptr;
}

config::ConfigPtr valid_config(std::string_view text) {
    yaml::Problems problems;
    auto config = config_in(text, problems);
    INFO(joined(problems.errors(), "\n"));
    REQUIRE(config);
    return config;
}

/// `text` has one fault, at `place`.
void check_fault(const std::string& text, const std::string& place, const std::string& words) {
    yaml::Problems problems;
    CHECK_FALSE(config_in(text, problems));
    const auto faults = joined(problems.errors(), "\n");
    INFO(faults);
    CHECK(problems.errors().size() == 1);
    CHECK(faults.starts_with("site.yaml:" + place));
    CHECK(mentions(faults, words));
}

model::Rate rate_of(const config::ConfigPtr& config, const std::string& group) {
    const auto device = config->find_bus_device("main");
    return device->rates.at(device->register_map->find_group(group).value());
}

TEST_CASE("the least configuration gets the documented defaults") {
    const auto config = valid_config(sound);
    CHECK(config->settings.mqtt.prefix == "meterbridge");
    CHECK(config->settings.mqtt.urls.at(0).endpoint.port == 1883);
    CHECK(config->buses.at(0).settings.port_settings.baud == 9600);
    CHECK(config->find_bus_device("main")->settings.allow == std::set{model::Access::control});
    CHECK(rate_of(config, "live") == model::Rate(5s));
    CHECK(rate_of(config, "settings") == model::Rate(10min));
}

TEST_CASE("all sets the rate of the groups that are not named") {
    const auto config = valid_config(sound + "        poll: {live: 0s, all: off, energy: 1,5h}\n");
    CHECK(rate_of(config, "live") == model::Rate(model::Continuously()));
    CHECK(rate_of(config, "energy") == model::Rate(90min));
    CHECK(rate_of(config, "status") == model::Rate(model::Off()));
}

TEST_CASE("scalars are read from their text") {
    CHECK(valid_config(replaced(sound, "10", "010"))->find_bus_device("main")->settings.address == 10);
    CHECK(valid_config(replaced(sound, "10", "0x10"))->find_bus_device("main")->settings.address == 16);
    for (const std::string password : {"012345", "1e3", "no", "0x10", "a#b"})
        CHECK(valid_config(with_mqtt("  username: u\n  password: " + password))->settings.mqtt.password == password);
}

TEST_CASE("every fault is reported in one go, with its line, its column and the nearest name") {
    yaml::Problems problems;
    config_in(replaced(replaced(with_mqtt("  prefx: a"), "pm40", "pm-40"), "address: 10", "address: 256"), problems);
    CHECK(problems.errors() == Strings{"site.yaml:3:3: unknown key \"prefx\"; did you mean \"prefix\"?",
                                       "site.yaml:10:18: address is \"256\"; write a whole number from 1 to 255",
                                       "site.yaml:9:16: unknown model \"pm-40\"; did you mean \"pm40\"?"});
}

TEST_CASE("a faulty value is refused with its cure") {
    check_fault(sound + "        poll: {lve: 1s}\n", "10:16", "did you mean \"live\"?");
    check_fault(sound + "        poll: {live: 5}\n", "10:22", "with its unit");
    check_fault(sound + "        options: {board: 1}\n", "10:19", "has no option");
    check_fault(sound + "        allow: [setting]\n", "10:17", "did you mean \"settings\"?");
    check_fault(sound + "timezone: Europe/Berln\n", "10:11", "unknown time zone");
    check_fault(sound + "http: {listen: \"0.0.0.0:80\"}\n", "10:16", "set a token");
    check_fault(replaced(sound, "name: main", "name: a/b"), "7:15", "letters, digits");
    check_fault(replaced(sound, "name: main", "name: bridge"), "7:15", "the bridge's own topics");
    check_fault(replaced(sound, "        address: 10\n", ""), "7:9", "add \"address: 1\"");
    check_fault(replaced(sound, "mqtt://", "http://"), "2:8", "mqtt://host:1883");
    check_fault(with_mqtt("  prefix: a/#"), "3:11", "without + and #");
    check_fault(with_mqtt("  tls: {verify: false}"), "3:8", "mqtts://");
}

TEST_CASE("a fault never repeats a password") {
    for (const auto& text : {replaced(sound, "localhost", "u:hunter2@localhost"), with_mqtt("  password:hunter2"),
                             with_mqtt("  password: [hunter2]"), with_mqtt("  password: \"hunter2"),
                             with_mqtt("  password: hunter2"), with_mqtt("  pasword: hunter2"),
                             replaced(sound, "\n  url: mqtt://localhost", " {url: \"mqtt://a\", password:hunter2}")}) {
        yaml::Problems problems;
        CHECK_FALSE(config_in(text, problems));
        CHECK_FALSE(mentions(joined(problems.errors()), "hunter2"));
    }
}

TEST_CASE("nothing may be given twice") {
    check_fault(sound + "        Address: 11\n", "10:9", "given twice");
    check_fault(sound + "      - {name: MAIN, model: pm40, address: 2}\n", "10:16", "on line 7 is also named");
    check_fault(sound + "      - {name: other, model: pm40, address: 0xA}\n", "10:9", "has the address 10 of main");
    check_fault(sound + "---\nlog: debug\n", "11:1", "second document");
}

TEST_CASE("devices share an address only where an option sets them apart") {
    const auto terminal =
        replaced(sound, "pm40", "e8300") + "      - {name: other, model: e8300, address: 10, options: ";
    CHECK(valid_config(terminal + "{board: 1}}\n")->devices.size() == 2);
    check_fault(terminal + "{side: secondary}}\n", "10:9", "has the address 10 of main");
}

TEST_CASE("two buses cannot have the same port, even through a link") {
    const auto link = std::filesystem::temp_directory_path() / fmt::format("meterbridge-link-{}", getpid());
    std::filesystem::create_symlink("/dev/null", link);
    check_fault(
        replaced(sound, "ttyUSB0", "null") +
            fmt::format("  - {{name: b, port: {}, devices: [{{name: c, model: pm40, address: 1}}]}}\n", link.string()),
        "10:21", "the same port (/dev/null) as on line 5");
    std::filesystem::remove(link);
}

TEST_CASE("a serial setting that the manual does not list is a warning") {
    yaml::Problems problems;
    CHECK(config_in(replaced(sound, "pm40", "e8300"), problems));
    CHECK(problems.warnings().size() == 2);
    CHECK(mentions(joined(problems.warnings()), "does not list format 8N1"));
}

TEST_CASE("that warning comes once for a model on a bus") {
    yaml::Problems problems;
    CHECK(config_in(replaced(sound, "pm40", "e8300") + "      - {name: other, model: e8300, address: 11}\n", problems));
    CHECK(problems.warnings().size() == 2);
}

TEST_CASE("a read-only device has no clock set") {
    check_fault(sound + "        allow: []\n        clock_sync: on\n", "7:9", "read-only");
}

TEST_CASE("variables are expanded in values, once") {
    setenv("METERBRIDGE_TEST_SECRET", "a: ${B} #c", 1);  // NOLINT(concurrency-mt-unsafe): no other thread runs
    const auto config = valid_config(
        with_mqtt("  username: ${METERBRIDGE_TEST_UNSET:-guest}$${x}\n  password: ${METERBRIDGE_TEST_SECRET}"));
    CHECK(config->settings.mqtt.username == "guest${x}");
    CHECK(config->settings.mqtt.password == "a: ${B} #c");
    check_fault(with_mqtt("  username: ${METERBRIDGE_TEST_UNSET}"), "3:13", "is not set");
}

/// ASCII as UTF-16.
std::string widened(std::string_view text, bool big_endian) {
    std::string wide;
    for (const char c : text) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
    return wide;
}

TEST_CASE("a file reads the same however an editor saved it") {
    const auto clean = sound + "        poll:\n          live: 1.5s\n";
    const auto reference = valid_config(clean);
    const std::string json = R"({
	"mqtt": {"url": "mqtt://localhost"},
	"buses": [{"name":"panel","port":"\/dev\/ttyUSB0","devices":[
		{"name": "main", "model": "pm40", "address": 10, "poll": {"live": "1.5s"}}]}]
})";
    for (const auto& text :
         Strings{"\xEF\xBB\xBF" + clean, "\xFF\xFE" + widened(replaced(clean, "\n", "\r\n"), false),
                 "\xFE\xFF" + widened(clean, true), widened(clean, false), replaced(clean, "\n", "\r\n"),
                 replaced(clean, "\n", "\r"), replaced(clean, "\n", " \t\n\t\n"), replaced(clean, ": ", ":\t"),
                 replaced(clean, "1.5s", "1,5s"), replaced(clean, "1.5s", "1500 MS"),
                 replaced(replaced(clean, "model: pm40", "Model: PM40"), "mqtt:", "MQTT:"),
                 "# Z\xE4hler \xB5\xE7\xB1\xED, it's \"\n" + clean, "---\n" + clean + "...\n",
                 clean.substr(0, clean.size() - 1), json}) {
        INFO(printable(text));
        const auto config = valid_config(text);
        CHECK(config->settings.mqtt == reference->settings.mqtt);
        CHECK(config->buses.at(0).same_as(reference->buses.at(0)));
    }
}

TEST_CASE("a file that cannot be read as meant names the cause") {
    check_fault(replaced(sound, "  url", "\turl"), "2:1", "tab");
    check_fault(replaced(sound, "  url", "\xC2\xA0 url"), "2:1", "no-break space");
    check_fault(replaced(sound, "pm40", "\xE2\x80\x9Cpm40\xE2\x80\x9D"), "8:16", "typographic quote");
    check_fault(sound + "        title: Z\xE4hler\n", "10:16", "save the file as UTF-8");
    check_fault(sound + "        title: \"open\n", "10:16", "never closed");
    check_fault("```yaml\n" + sound + "```\n", "1:1", "Markdown fence");
    check_fault("# nothing yet\n", "1:1", "empty");
}

TEST_CASE("brackets and quotes inside plain and block text are text") {
    for (const std::string title : {"Hall - 'B side", "Rack 19\" [left", "a, 'b"})
        CHECK(valid_config(sound + "        title: " + title + "\n")->find_bus_device("main")->settings.title == title);
    CHECK(valid_config(sound + "        title: >-\n          '90s wing\n")->find_bus_device("main")->settings.title ==
          "'90s wing");
}

}  // namespace meterbridge::configuration_test
