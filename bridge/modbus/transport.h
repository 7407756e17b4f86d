#pragma once

#include <memory>
#include <span>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"
#include "bridge/modbus/port_settings.h"

// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): libmodbus's name for its context
struct _modbus;

namespace meterbridge::modbus {

/// An open serial port, locked against other masters, or a connection to a gateway.
class Transport {
public:
    static Expected<Transport> open(const PortSettings& port_settings, const Flag* stop);

    int descriptor() const;
    /// Whether bytes that were sent have not left the port, or not reached the gateway. Closing discards them.
    bool has_undelivered() const;
    /// Sends `body` as an RTU frame, with its CRC. False, with `errno` set, on failure.
    bool send_rtu(std::span<const uint8_t> body) const;

private:
    using Context = std::unique_ptr<_modbus, void (*)(_modbus*)>;

    Transport(Descriptor held, Context context) : held_(std::move(held)), context_(std::move(context)) {}
    static Expected<Transport> open_serial(const PortSettings& port_settings);

    Descriptor held_;  ///< the socket, or the descriptor that holds a serial port's lock
    Context context_;
};

}  // namespace meterbridge::modbus
