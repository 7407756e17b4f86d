#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/clock.h"
#include "bridge/base/expected.h"
#include "bridge/base/socket.h"

namespace meterbridge::modbus {

enum class Protocol { serial, modbus_tcp, rtu_over_tcp };

struct Port {
    Protocol protocol = Protocol::serial;
    std::string text;  ///< as the user wrote it; for a serial port, its path
    Endpoint endpoint;

    bool operator==(const Port&) const = default;
};

/// `/dev/ttyUSB0`, `tcp://host:502` or `rtu+tcp://host:8899`.
Expected<Port> parse_port(std::string_view text);

/// Modbus RTU always has eight data bits.
struct SerialFormat {
    char parity = 'N';
    int stop_bits = 1;

    bool operator==(const SerialFormat&) const = default;
};

std::optional<SerialFormat> parse_serial_format(std::string_view text);
std::string serial_format_text(SerialFormat serial_format);

enum class Echo { automatic, on, off };

/// How to reach a bus. Behind a gateway, `baud` and `serial_format` describe its serial side.
struct PortSettings {
    Port port;
    int baud = 9600;
    SerialFormat serial_format;
    Echo echo = Echo::automatic;
    bool rs485 = false;  ///< have the kernel drive the transceiver's direction

    Duration character_time() const;
    /// The silence between frames. Above 19200 baud the standard fixes it at 1.75 ms.
    Duration silence(double characters = 3.5) const;

    bool operator==(const PortSettings&) const = default;
};

}  // namespace meterbridge::modbus
