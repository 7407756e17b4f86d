#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"

namespace meterbridge {

/// The address of a TCP server. `host` is a name or an IP address; an IPv6 address has no brackets.
struct Endpoint {
    std::string host;
    uint16_t port = 0;

    bool operator==(const Endpoint&) const = default;
};

/// Parses `host`, `host:port` or `[::1]:port`. Without a `default_port`, the port is required.
std::optional<Endpoint> parse_endpoint(std::string_view text, uint16_t default_port = 0);
std::string format_endpoint(const Endpoint& endpoint);
bool is_ip_address(const std::string& host);
/// This computer's own name.
std::string host_name();

/// Looks up the host name, and returns an error if it does not resolve. Raising `interrupt` abandons the lookup.
std::optional<Error> check_host_resolves(const Endpoint& endpoint, const Flag* interrupt);
/// The host's IP addresses, or none if its name does not resolve.
std::vector<std::string> host_addresses(const Endpoint& endpoint, const Flag* interrupt);

/// Tries each address of the host until one connects. The socket is non-blocking and has TCP_NODELAY set.
Expected<Descriptor> connect_tcp(const Endpoint& endpoint, Instant deadline, const Flag* interrupt = nullptr);

/// Reserves a port by binding to it with SO_REUSEADDR, without listening, so another socket may still listen there.
/// If `endpoint.port` is 0, the kernel chooses a free port, which is written back to `endpoint`.
Expected<Descriptor> bind_tcp(Endpoint& endpoint);
/// Calls `bind_tcp`, then listens on the socket.
Expected<Descriptor> listen_tcp(Endpoint& endpoint);

void set_tcp_option(int socket, int option, int value = 1);

/// When data last arrived on the socket, according to the kernel. The kernel keeps receiving while this process is
/// frozen, so this can be much earlier than the moment at which the data is read.
Instant last_arrival(int socket);

}  // namespace meterbridge
