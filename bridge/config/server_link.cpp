#include "bridge/config/server_link.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/config/buses.h"

namespace meterbridge::config {
namespace {

constexpr uint16_t modbus_tcp_port = 502;

bool is_every_address(const Endpoint& endpoint) { return endpoint.host == "0.0.0.0" || endpoint.host == "::"; }

/// Whether two sockets cannot both listen. `[::]` takes the IPv4 addresses too, but `0.0.0.0` no IPv6 address.
bool listeners_clash(const Endpoint& one, const Endpoint& other) {
    const auto covers = [](const Endpoint& wide, const Endpoint& narrow) {
        return wide.host == "::" || (wide.host == "0.0.0.0" && narrow.host.find(':') == std::string::npos);
    };
    return one.port == other.port && (one.host == other.host || covers(one, other) || covers(other, one));
}

void refuse_keys_of_other_link(const yaml::Reader& item, std::initializer_list<const char*> keys,
                               std::string_view other_link) {
    for (const auto* key : keys) {
        if (item[key]) item[key].error(fmt::format("{} is only for a server with {}; remove it", key, other_link));
    }
}

std::vector<Network> read_clients(const yaml::Reader& clients) {
    std::vector<Network> networks;
    if (clients && clients.list().empty()) clients.error("with no clients nobody could connect; list at least one");
    for (const auto& entry : clients.list()) {
        const auto text = entry.text();
        if (!text) continue;
        if (const auto network = parse_network(trimmed(*text))) {
            networks.push_back(*network);
        } else {
            entry.expected("an IP address such as 192.168.1.20, or a range such as 192.168.1.0/24");
        }
    }
    return networks;
}

/// Requests that a server passes on to its own port would go round for ever.
void check_is_not_own_gateway(const yaml::Reader& item, const Endpoint& listen, const ResolvedConfig& config) {
    const auto bus_name = item["bus"] ? item["bus"].node().text : "";
    for (const auto& bus : config.buses) {
        const auto& port = bus.settings.port_settings.port;
        if (bus.settings.name != bus_name || port.protocol == modbus::Protocol::serial) continue;
        const auto gateway = parse_listen_address(format_endpoint(port.endpoint));
        if (gateway && gateway->port == listen.port &&
            (gateway->host == listen.host || (is_loopback(*gateway) && is_every_address(listen)))) {
            item["listen"].error(fmt::format(
                "this is the port of the bus {}, so the bridge would ask itself; listen on another port", bus_name));
        }
    }
}

void read_tcp_link(const yaml::Reader& item, const ResolvedConfig& config, ServerLink& link) {
    refuse_keys_of_other_link(item, {"baud", "format", "echo", "rs485"}, "a serial port");
    link.clients = read_clients(item["clients"]);
    if (const auto count = item["max_clients"].integer(1, int64_t{max_clients_of_a_server}))
        link.max_clients = static_cast<size_t>(*count);
    link.idle_timeout = item["idle_timeout"].duration(1s, 24h).value_or(link.idle_timeout);
    const auto listen = item["listen"];
    const auto text = listen.text();
    if (!text) return;
    link.listen = parse_listen_address(trimmed(*text), modbus_tcp_port);
    if (!link.listen) {
        return listen.expected(
            "an IP address of this computer and a port, such as 127.0.0.1:5020, or 0.0.0.0:502 for the network");
    }
    const auto& http = config.settings.http;
    if (http.enabled && listeners_clash(*link.listen, http.listen))
        listen.error(fmt::format("the status page has the port {}; choose another", http.listen.port));
    check_is_not_own_gateway(item, *link.listen, config);
}

void read_serial_link(const yaml::Reader& item, const ResolvedConfig& config, ServerLink& link) {
    const auto entry = item["port"];
    refuse_keys_of_other_link(item, {"clients", "max_clients", "idle_timeout"}, "listen");
    if (parse_integer(entry.node().text) || lower_case(entry.node().text).starts_with("tcp://")) {
        return entry.error(
            "port is for a serial port or an rtu+tcp:// gateway; to serve Modbus TCP, write \"listen: "
            "127.0.0.1:5020\" instead");
    }
    FirstUses ports;
    link.port = read_port_settings(item, ports);
    if (link.port->serial_format.data_bits != 8)
        item["format"].error("a server speaks only Modbus RTU, which needs 8 data bits; write 8N1, 8N2, 8E1 or 8O1");
    const auto identity = modbus::port_identity(link.port->port);
    for (const auto& bus : config.buses) {
        if (identity.empty() || modbus::port_identity(bus.settings.port_settings.port) != identity) continue;
        entry.error(
            fmt::format("the bus {} has this port; an emulated meter needs an adapter of its own, which is "
                        "wired to the device that reads it",
                        bus.settings.name));
    }
}

}  // namespace

std::optional<ServerLink> read_server_link(const yaml::Reader& item, const ResolvedConfig& config) {
    const auto errors_before = item.problems().error_count();
    ServerLink link;
    if (item["listen"] && item["port"]) {
        item["port"].error(
            "a server has either listen, such as 127.0.0.1:5020, or a serial port; remove one, or make it two items");
    } else if (item["port"]) {
        read_serial_link(item, config, link);
    } else if (item.required("listen", "127.0.0.1:5020")) {
        read_tcp_link(item, config, link);
    }
    const bool is_valid = item.problems().error_count() == errors_before && (link.listen || link.port);
    return is_valid ? std::optional(link) : std::nullopt;
}

bool need_same_port(const ServerLink& one, const ServerLink& other) {
    if (one.listen && other.listen) return listeners_clash(*one.listen, *other.listen);
    return one.port && other.port && modbus::port_identity(one.port->port) == modbus::port_identity(other.port->port);
}

}  // namespace meterbridge::config
