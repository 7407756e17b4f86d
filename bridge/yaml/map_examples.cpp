#include "bridge/yaml/map_examples.h"

#include <vector>

#include "bridge/yaml/example_values.h"

namespace meterbridge::yaml {
namespace {

struct MapExample {
    Section section;
    std::string_view key;  ///< only for a map with free keys
    std::string_view text;
    ExampleConverter convert = nullptr;  ///< gives the VALUE in `text`; if it gives nothing, the next example is tried
};

ExampleValue as_register_count(const Node& typed, const Node& map) {
    const auto count = parse_integer(typed.text).value_or(0);
    return count >= 1 && count <= 125 ? as_word(typed, map) : std::nullopt;
}

ExampleValue as_device_address(const Node& typed, const Node& map) {
    const auto address = parse_integer(typed.text).value_or(0);
    return address >= 1 && address <= 255 ? as_word(typed, map) : std::nullopt;
}

ExampleValue as_point_name(const Node& typed, const Node& map) {
    const bool fits = typed.text.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
    return fits && !typed.text.empty() && typed.text[0] >= 'a' ? as_word(typed, map) : std::nullopt;
}

/// A word with a digit is more likely a model's name than a device's.
ExampleValue as_model_name(const Node& typed, const Node& map) {
    const bool has_digit = typed.text.find_first_of("0123456789") != std::string::npos;
    return has_digit && !parse_number(typed.text) ? as_word(typed, map) : std::nullopt;
}

ExampleValue as_certificate(const Node& typed, const Node& map) {
    return typed.text.ends_with(".crt") || typed.text.ends_with(".pem") ? as_word(typed, map) : std::nullopt;
}

ExampleValue as_off(const Node& typed, const Node& map) {
    return as_poll_rate(typed, map) == "off" ? ExampleValue("off") : std::nullopt;
}

ExampleValue as_duration_with_unit(const Node& typed, const Node& map) {
    return parse_duration(typed.text) > 0s ? as_duration(typed, map) : std::nullopt;
}

const std::vector<MapExample> map_examples{
    {Section::unknown, "poll", "{all: VALUE}", as_off},
    {Section::unknown, "poll", "{live: VALUE}", as_poll_rate},
    {Section::unknown, "poll", "{live: 10s}"},
    {Section::unknown, "deadband", "{active_power: VALUE}", as_percentage},
    {Section::unknown, "deadband", "{W: VALUE}", as_number},
    {Section::unknown, "deadband", "{W: 10, active_power: 2%}"},
    {Section::unknown, "groups", "{VALUE: [{at: 0, name: voltage_l1, unit: V}]}", as_point_name},
    {Section::unknown, "groups", "{live: [{at: 0, name: voltage_l1, unit: V}]}"},
    {Section::unknown, "labels", "{VALUE}", as_labels},
    {Section::unknown, "labels", "{0: four_wire, 1: three_wire}"},
    {Section::unknown, "options", "{side: {values: [primary, secondary], default: primary}}"},

    {Section::mqtt, "", "{url: VALUE}", as_broker_url},
    {Section::mqtt, "", "{url: mqtt://localhost:1883}"},
    {Section::tls, "", "{ca_file: VALUE}", as_certificate},
    {Section::tls, "", "{ca_file: ca.crt}, or remove it: a url with mqtts:// is what turns TLS on"},
    {Section::bus, "", "{name: panel, port: VALUE, devices: [{name: main, model: MODEL, address: 1}]}", as_bus_port},
    {Section::bus, "",
     "{name: panel, port: /dev/serial/by-id/ADAPTER, devices: [{name: main, model: MODEL, address: 1}]}"},
    {Section::device, "", "{name: main, model: MODEL, address: VALUE}", as_device_address},
    {Section::device, "", "{name: main, model: VALUE, address: 1}", as_model_name},
    {Section::device, "", "{name: main, model: MODEL, address: 1}"},
    {Section::http, "", "{listen: VALUE}", as_local_address},
    {Section::http, "", "{listen: VALUE, token: \"${HTTP_TOKEN}\"}", as_network_address},
    {Section::http, "", "{listen: 127.0.0.1:8485}, or off"},
    {Section::homeassistant, "", "{prefix: homeassistant}, or on or off"},
    {Section::backlog, "", "{max_size: VALUE}", as_size},
    {Section::backlog, "", "{max_age: VALUE}", as_duration_with_unit},
    {Section::backlog, "", "{max_size: 256MiB, max_age: 7d}, or off"},
    {Section::publish, "", "{topics: [VALUE]}", as_topic_kinds},
    {Section::publish, "", "{on_change: true, heartbeat: VALUE}", as_duration_with_unit},
    {Section::publish, "", "{on_change: true}"},
    {Section::counters, "", "{max_power: VALUE}", as_power},
    {Section::counters, "", "{settle: VALUE}", as_duration_with_unit},
    {Section::counters, "", "{max_power: 25kW, settle: 5m}"},
    {Section::multiply, "", "{current: VALUE} or {current: 200/5, voltage: 100}", as_ratio},
    {Section::multiply, "", "{current: 40} or {current: 200/5, voltage: 100}"},
    {Section::computed, "", "{name: VALUE, sum: [grid, solar]}", as_point_name},
    {Section::computed, "", "{name: house, sum: [grid, solar]}"},
    {Section::formula, "", "{formula: grid.active_power / 1000, unit: kW}"},

    {Section::point, "", "{at: VALUE, name: voltage_l1, unit: V}", as_whole_number},
    {Section::point, "", "{at: 0, name: VALUE}", as_point_name},
    {Section::point, "", "{at: 0, name: voltage_l1, unit: V}"},
    {Section::limits, "", "{read: VALUE}", as_register_count},
    {Section::limits, "", "{read: 40, pause: 50ms}"},
    {Section::serial, "", "{baud: [VALUE]}", as_baud},
    {Section::serial, "", "{format: [VALUE]}", as_serial_format},
    {Section::serial, "", "{baud: [9600, 19200], format: [8N1, 8E1]}"},
    {Section::option, "", "{values: [primary, secondary], default: primary} or {range: [0, 5], default: 0}"},
    {Section::identify, "", "{likely: voltage_l1 > 80 and voltage_l1 < 300}"},
    {Section::alarm_log, "",
     "{at: 0x6100, records: 10, step: 3, fields: [{at: 0, name: time, type: time, layout: YM Dh ms}]}"},
    {Section::readable, "", "{at: VALUE, count: 4}", as_whole_number},
    {Section::readable, "", "{at: 0x10, count: 4}"},
    {Section::write, "", "{at: VALUE}", as_whole_number},
    {Section::write, "", "{at: 0x5000}, or remove it: \"access: settings\" is what makes a point writable"},
    {Section::step, "", "{at: VALUE, value: 1}", as_whole_number},
    {Section::step, "", "{at: 0x0B00, value: 1}"},
};

}  // namespace

std::string example_of_map(const Node& typed, Section section) {
    const auto key = lower_case(typed.key);
    for (const auto& example : map_examples) {
        if (example.section != section || (!example.key.empty() && example.key != key)) continue;
        if (!example.convert) return std::string(example.text);
        if (const auto value = example.convert(typed, {})) return with_value(example.text, *value);
    }
    return {};
}

}  // namespace meterbridge::yaml
