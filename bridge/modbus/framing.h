#pragma once

// The client's framing, without any I/O. It is implemented in framing_rtu.cpp and framing_tcp.cpp.

#include <optional>
#include <span>

#include "bridge/modbus/pdu.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::modbus {

/// What a search for a reply has found in the received bytes.
struct Match {
    std::optional<Reply> reply;  ///< empty until a complete, valid reply has arrived
    bool echoed = false;         ///< the adapter echoed the request first
    size_t noise = 0;            ///< the number of bytes that are neither the echo nor the reply
};

/// Searches all bytes received since `request` was sent for a frame with the right unit, function, length and CRC.
/// The gaps between bytes are not used to find frames, because USB adapters and gateways deliver bytes in batches.
/// `echo` says whether the adapter echoes requests; `automatic` means that this is not known yet.
Match find_rtu_reply(const Request& request, std::span<const uint8_t> received, Echo echo);

/// The Modbus TCP frame for `request`.
Bytes tcp_frame(const Request& request, uint16_t transaction);

/// Removes the complete frames from the front of `stream`. The frame that answers `request` is the reply, and all
/// others count as noise. While an incomplete frame follows the reply, nothing is removed and no reply is reported.
/// Returns nothing if the stream is not Modbus TCP.
std::optional<Match> take_tcp_reply(const Request& request, uint16_t transaction, Bytes& stream);

}  // namespace meterbridge::modbus
