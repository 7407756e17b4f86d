#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/clock.h"
#include "bridge/base/expected.h"
#include "bridge/base/socket.h"

namespace meterbridge::modbus {

enum class Protocol {
    serial,        ///< Modbus RTU on a serial port
    modbus_tcp,    ///< Modbus TCP, with a header and without a CRC
    rtu_over_tcp,  ///< RTU frames through a transparent gateway, which only forwards bytes
};

/// A serial device, or the address of a gateway.
struct Port {
    Protocol protocol = Protocol::serial;
    std::string text;   ///< as the user wrote it; for a serial port, its path
    Endpoint endpoint;  ///< unused for a serial port

    bool operator==(const Port&) const = default;
};

/// Parses `/dev/ttyUSB0`, `tcp://host:502` or `rtu+tcp://host:8899`.
Expected<Port> parse_port(std::string_view text);

/// A text that is equal for two spellings of the same port, such as /dev/ttyUSB0 and its link in /dev/serial/by-id.
std::string port_identity(const Port& port);

/// Parity and stop bits. Modbus RTU always has eight data bits.
struct SerialFormat {
    char parity = 'N';  ///< N, E or O
    int stop_bits = 1;

    bool operator==(const SerialFormat&) const = default;
};

/// Parses `8N1`, `8e1` or `8-N-2`, for example.
std::optional<SerialFormat> parse_serial_format(std::string_view text);
std::string serial_format_text(SerialFormat serial_format);

/// Whether the adapter echoes each request back to the client. With `automatic`, the client finds that out from reads.
enum class Echo { automatic, on, off };

/// How to reach a bus. Behind a gateway, `baud` and `serial_format` describe its serial side.
struct PortSettings {
    Port port;
    int baud = 9600;
    SerialFormat serial_format;
    Echo echo = Echo::automatic;
    bool rs485 = false;  ///< the kernel switches the transceiver between sending and receiving

    /// How long one byte takes on the wire, with its start, parity and stop bits: 1.04 ms at 9600 baud and 8N1.
    Duration character_time() const;
    /// The silence between frames. Above 19200 baud it is at least 1.75 ms, as the Modbus standard recommends.
    Duration silence(double characters = 3.5) const;

    bool operator==(const PortSettings&) const = default;
};

}  // namespace meterbridge::modbus
