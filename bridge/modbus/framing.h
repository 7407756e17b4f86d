#pragma once

#include <optional>
#include <span>

#include "bridge/modbus/pdu.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::modbus {

struct Match {
    std::optional<Reply> reply;
    bool echoed = false;  ///< a copy of the request came first
    size_t noise = 0;     ///< bytes that are neither that copy nor the reply
};

/// Looks for the reply to `request` in all that has arrived since it was sent, by unit, function, length and CRC.
/// Gaps are no guide to where frames end: USB adapters and gateways deliver bytes in batches.
/// `echo` is what is known of the adapter, `automatic` meaning nothing yet.
Match find_rtu_reply(const Request& request, std::span<const uint8_t> received, Echo echo);

/// `request` with the Modbus TCP header.
Bytes tcp_frame(const Request& request, uint16_t transaction);

/// Takes the whole frames off the front of `stream`; all but the one that answers `request` are noise. That one is left
/// there while part of a frame follows it. Nothing if the stream is not Modbus TCP.
std::optional<Match> take_tcp_reply(const Request& request, uint16_t transaction, Bytes& stream);

}  // namespace meterbridge::modbus
