#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/clock.h"
#include "bridge/base/expected.h"
#include "bridge/base/socket.h"

namespace meterbridge {

enum class Transport { serial, modbus_tcp, rtu_over_tcp };

struct Port {
    Transport transport = Transport::serial;
    std::string text;  ///< as the user wrote it; for a serial port, its path
    Endpoint endpoint;

    bool operator==(const Port&) const = default;
};

/// `/dev/ttyUSB0`, `tcp://host:502` or `rtu+tcp://host:8899`.
Expected<Port> parse_port(std::string_view text);

/// Modbus RTU always has eight data bits.
struct Framing {
    char parity = 'N';
    int stop_bits = 1;

    bool operator==(const Framing&) const = default;
};

std::optional<Framing> parse_framing(std::string_view text);
std::string format_framing(Framing framing);

enum class Echo { automatic, on, off };

/// How to reach a bus. Behind a gateway, `baud` and `framing` describe its serial side.
struct Wiring {
    Port port;
    int baud = 9600;
    Framing framing;
    Echo echo = Echo::automatic;
    bool rs485 = false;  ///< have the kernel drive the transceiver's direction

    Duration character_time() const;
    /// The silence between frames. Above 19200 baud the standard fixes it at 1.75 ms.
    Duration silence(double characters = 3.5) const;

    bool operator==(const Wiring&) const = default;
};

}  // namespace meterbridge
