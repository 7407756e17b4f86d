#include "bridge/config/buses.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace meterbridge::config {
namespace {

constexpr size_t max_buses = 64;
constexpr size_t max_devices = 2000;

/// Remembers who took a name or a port first.
using Taken = std::map<std::string, yaml::Position>;

std::string read_name(const yaml::Reader& item, std::string_view what, Taken& taken) {
    const auto entry = item.required("name", what == "bus" ? "panel" : "main");
    const auto name = entry.text();
    if (!name) return {};
    const bool plain = std::ranges::all_of(lower_case(*name), [](char c) {
        return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
    });
    if (!plain || name->empty() || name->size() > longest_given_name) {
        entry.expected(fmt::format("up to {} letters, digits, - and _{}", longest_given_name,
                                   what == "bus" ? "" : ", and free text as title"));
    } else if (what == "device" && lower_case(*name) == "bridge") {
        entry.error("the name \"bridge\" belongs to the bridge's own topics; choose another");
    } else if (const auto [first, fresh] = taken.emplace(lower_case(*name), entry.node().where); !fresh) {
        entry.error(fmt::format("the {} on line {} is also named {}; rename one", what, first->second.line, *name));
    }
    return *name;
}

std::optional<double> read_power(const yaml::Reader& power) {
    const auto text = power.text();
    if (!text) return std::nullopt;
    const auto watts = parse_quantity(*text, {{"w", 1}, {"kw", 1e3}, {"mw", 1e6}, {"gw", 1e9}});
    if (watts > 0) return watts;
    power.expected("a power such as 50kW or 2MW");
    return std::nullopt;
}

/// The keys that a level passes down to the devices below it.
void inherit(const yaml::Reader& level, DeviceEntry& device) {
    auto& settings = device.settings;
    settings.timeout = level["timeout"].duration(10ms, 30s).value_or(settings.timeout);
    settings.pause = level["pause"].duration(0s, 2s).value_or(settings.pause);
    if (const auto zone = level["timezone"].text()) {
        settings.timezone = *zone;
        device.timezone_where = level["timezone"].node().where;
    }
    if (const auto counters = level["counters"]; counters.is_map_of("settle max_power")) {
        settings.counters.confirm_time = counters["settle"].duration(0s, 24h).value_or(settings.counters.confirm_time);
        settings.counters.max_power = read_power(counters["max_power"]).value_or(settings.counters.max_power);
    }
}

DeviceEntry read_device(const yaml::Reader& item, DeviceEntry device, Taken& names) {
    auto& settings = device.settings;
    device.where = item.node().where;
    settings.name = read_name(item, "device", names);
    settings.title = printable(item["title"].text().value_or(settings.name));
    if (settings.title.size() > 200) item["title"].expected("200 bytes at most");
    const auto model = item.required("model", "MODEL\", one of those listed by \"meterbridge models");
    settings.model = lower_case(trimmed(model.text().value_or("")));
    device.model_where = model ? model.node().where : device.where;
    if (model && model.node().is_scalar() && settings.model.empty()) model.expected("the name of a model");
    settings.address = static_cast<uint8_t>(item.required("address", "1").integer(1, 255).value_or(0));
    for (const auto& rate : item["poll"].entries()) {
        settings.poll.push_back({lower_case(rate.node().key), model::read_rate(rate), rate.node().key_where});
    }
    for (const auto& option : item["options"].entries()) {
        const auto value = option.text();
        if (value) settings.options.push_back({lower_case(option.node().key), *value, option.node().key_where});
    }
    if (item["allow"]) settings.allow.clear();
    for (const auto& level : item["allow"].list())
        settings.allow.insert(level.choice(model::access_names, model::Access::control));
    if (const auto sync = item["clock_sync"]; sync && !sync.is_off()) {
        settings.clock_sync = parse_bool(sync.node().text) == true ? 10s : sync.duration(3s, 24h);
    }
    inherit(item, device);
    return device;
}

modbus::PortSettings read_port_settings(const yaml::Reader& item, Taken& ports) {
    modbus::PortSettings port_settings;
    const auto entry = item.required("port", "/dev/ttyUSB0");
    if (const auto text = entry.text()) {
        if (const auto port = modbus::parse_port(trimmed(*text))) {
            port_settings.port = *port;
            std::error_code unresolved;
            const auto real = std::filesystem::canonical(port->text, unresolved);
            const auto identity = port->protocol != modbus::Protocol::serial ? format_endpoint(port->endpoint)
                                  : unresolved                               ? port->text
                                                                             : real.string();
            // A Modbus TCP gateway keeps its clients apart; a wire does not.
            const auto [first, fresh] = ports.emplace(identity, entry.node().where);
            if (!fresh && port->protocol != modbus::Protocol::modbus_tcp) {
                entry.error(
                    fmt::format("this is the same port ({}) as on line {}, and a line has one master; list "
                                "all its devices under one bus",
                                identity, first->second.line));
            }
        } else {
            entry.error(port.error().message);
        }
    }
    port_settings.baud = static_cast<int>(item["baud"].integer(300, 4'000'000).value_or(port_settings.baud));
    if (const auto text = item["format"].text()) {
        const auto serial_format = modbus::parse_serial_format(*text);
        if (!serial_format) item["format"].expected("8N1, 8N2, 8E1 or 8O1");
        port_settings.serial_format = serial_format.value_or(port_settings.serial_format);
    }
    if (const auto echo = item["echo"]; echo && lower_case(echo.node().text) != "auto") {
        const auto on = parse_bool(echo.node().text);
        if (!on) echo.expected("auto, on or off");
        port_settings.echo = on == true ? modbus::Echo::on : modbus::Echo::off;
    }
    port_settings.rs485 = item["rs485"].boolean().value_or(false);
    return port_settings;
}

}  // namespace

std::vector<BusEntry> read_buses(const yaml::Reader& root) {
    const auto section = root.required("buses", "[{name: panel, port: /dev/ttyUSB0, devices: [...]}]");
    const auto items = section.list();
    if (section && items.empty()) section.error("there is no bus; add one with its name, port and devices");
    if (items.size() > max_buses) {
        section.error(
            fmt::format("{} buses are more than the 64 of one bridge; share them among several", items.size()));
        return {};
    }
    DeviceEntry top_level_defaults;
    inherit(root, top_level_defaults);
    std::vector<BusEntry> buses;
    Taken bus_names;
    Taken device_names;
    Taken ports;
    size_t device_count = 0;
    for (const auto& item : items) {
        if (!item.is_map_of("name port baud format timeout pause echo rs485 reply_time devices")) continue;
        auto& bus = buses.emplace_back();
        bus.settings.name = read_name(item, "bus", bus_names);
        bus.settings.port_settings = read_port_settings(item, ports);
        bus.settings.reply_time = item["reply_time"].duration(0s, 5s).value_or(bus.settings.reply_time);
        auto defaults = top_level_defaults;
        inherit(item, defaults);
        const auto devices = item.required("devices", "[{name: main, model: MODEL, address: 1}]");
        if (devices && devices.list().empty()) devices.error("this bus has no device; add one, or remove the bus");
        for (const auto& device : devices.list()) {
            if (++device_count > max_devices) {
                device.error("this is more than the 2,000 devices of one bridge; share them among several");
                return {};
            }
            if (device.is_map_of(
                    "name title model address poll allow options timeout pause timezone clock_sync counters")) {
                bus.devices.push_back(read_device(device, defaults, device_names));
            }
        }
    }
    return buses;
}

}  // namespace meterbridge::config
