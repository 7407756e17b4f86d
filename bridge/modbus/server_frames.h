#pragma once

// The slave's side of bridge/modbus/pdu.h.

#include "bridge/modbus/pdu.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::modbus {

/// The transaction id, the protocol and the length, before the body of a Modbus TCP frame.
constexpr size_t tcp_header_size = 6;

/// How many bytes at the start of `received` are one frame, sound or not; 0 while more must come.
size_t next_frame_size(Protocol protocol, std::span<const uint8_t> received);

/// A frame without its CRC or TCP header; empty if either is wrong.
std::span<const uint8_t> frame_body(Protocol protocol, std::span<const uint8_t> frame);

/// `body` with its CRC or its TCP header.
Bytes framed(Protocol protocol, Bytes body, uint16_t transaction);

/// The request in a frame's body, or the exception that it earns.
Expected<Request, uint8_t> parse_request(std::span<const uint8_t> body);

Bytes reply_body(const Request& request, const Reply& reply);

}  // namespace meterbridge::modbus
