// What `check` says about a bare value where a map or a list belongs.

#include "tests/unit/support/slip_support.h"

namespace meterbridge::map_examples_test {
using namespace config_support;
using namespace slip_support;

TEST_CASE("a bare value in a configuration gets an example that is valid in its place") {
    const std::string mqtt = "mqtt:\n  url: mqtt://localhost\n  qos: 1";
    const std::string on_device = "title: Main";
    const std::string on_top = "log: info";
    const auto [place, key, typed, example] = GENERATE_COPY(table<std::string, std::string, std::string, std::string>({
        {on_device, "poll", "10s", "{live: 10s}"},
        {on_device, "poll", "30", "{live: 30s}"},
        {on_device, "poll", "off", "{all: off}"},
        {on_device, "poll", "energy=1m", "{energy: 1m}"},
        {on_device, "multiply", "100/5", "{current: 100/5}"},
        {on_device, "counters", "11kW", "{max_power: 11kW}"},
        {on_device, "counters", "10m", "{settle: 10m}"},
        {on_device, "allow", "control, settings", "[control, settings]"},
        {"model: pm40", "model: e8300\n        options", "2", "{board: 2}"},
        {"model: pm40", "model: e8300\n        options", "secondary", "{side: secondary}"},
        {mqtt, "mqtt", "localhost", "{url: mqtt://localhost}"},
        {mqtt, "mqtt", "192.0.2.1:1884", "{url: mqtt://192.0.2.1:1884}"},
        {mqtt, "mqtt", "mqtt://me:hunter2@nas", "{url: mqtt://localhost:1883}"},
        {mqtt, "mqtt", "hunter2", "{url: mqtt://localhost:1883}"},
        {on_top, "http", "8080", "{listen: 127.0.0.1:8080}"},
        {on_top, "backlog", "1GiB", "{max_size: 1GiB}"},
        {on_top, "backlog", "30d", "{max_age: 30d}"},
    }));
    CAPTURE(key, typed);
    check_error(site_with(place, key + ": " + typed), "", example);
    CHECK(valid_config(site_with(place, key + ": " + example)));
}

TEST_CASE("a bare value in a mapping gets an example that is valid in its place") {
    const std::string on_top = "groups: {live: [{at: 0, name: voltage_l1}]}\nKEY";
    const std::string on_point = "groups: {live: [{at: 0, name: a, access: settings, KEY}]}";
    const auto [place, key, typed, example] = GENERATE_COPY(table<std::string, std::string, std::string, std::string>({
        {"KEY", "groups", "live", "{live: [{at: 0, name: voltage_l1, unit: V}]}"},
        {on_top, "serial", "19200", "{baud: [19200]}"},
        {on_top, "serial", "8E1", "{format: [8E1]}"},
        {on_top, "limits", "60", "{read: 60}"},
        {on_top, "functions", "3, 4", "[3, 4]"},
        {on_top, "options", "side", "{side: {values: [primary, secondary], default: primary}}"},
        {on_top, "identify", "yes", "{likely: voltage_l1 > 80 and voltage_l1 < 300}"},
        {on_top, "readable", "0x20", "{at: 0x20, count: 4}"},
        {on_top, "log", "on",
         "{at: 0x6100, records: 10, step: 3, fields: [{at: 0, name: time, type: time, layout: YM Dh ms}]}"},
        {on_point, "labels", "[low, high]", "{0: low, 1: high}"},
        {on_point, "write", "0x30", "{at: 0x30}"},
    }));
    const auto mapping_with = [](std::string text, const std::string& entry) {
        return text.replace(text.find("KEY"), 3, entry);
    };
    CHECK_THAT(mapping_errors(mapping_with(place, key + ": " + typed)), Catch::Contains(example));
    CHECK(mapping_support::valid_mapping(mapping_with(place, key + ": " + example)));
}

}  // namespace meterbridge::map_examples_test
