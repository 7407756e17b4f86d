#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"

namespace meterbridge {

struct Endpoint {
    std::string host;
    uint16_t port = 0;

    bool operator==(const Endpoint&) const = default;
};

/// `host`, `host:port` or `[::1]:port`. Without a `default_port`, the port is required.
std::optional<Endpoint> parse_endpoint(std::string_view text, uint16_t default_port = 0);
std::string format_endpoint(const Endpoint& endpoint);

/// Why the host's name does not resolve, if it does not.
std::optional<Error> check_name(const Endpoint& endpoint, const Flag* interrupt);

/// A connected, non-blocking TCP socket without Nagle's delay.
Expected<Descriptor> connect_tcp(const Endpoint& endpoint, Instant deadline, const Flag* interrupt = nullptr);

/// Holds a port, on which another socket may still listen. A port of 0 in `endpoint` becomes the one chosen.
Expected<Descriptor> bind_tcp(Endpoint& endpoint);
/// The same, and listens on it.
Expected<Descriptor> listen_tcp(Endpoint& endpoint);

void set_tcp_option(int socket, int option, int value = 1);

/// When data last came in by the kernel's account, which goes on while this process is frozen.
Instant last_arrival(int socket);

}  // namespace meterbridge
