#pragma once

// The client's framing, without any I/O. It is implemented in framing_rtu.cpp and framing_tcp.cpp.

#include <optional>
#include <span>
#include <vector>

#include "bridge/modbus/pdu.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::modbus {

/// What a search for a reply has found in the received bytes.
struct Match {
    std::optional<Reply> reply;  ///< empty until a complete, valid reply has arrived
    bool echoed = false;         ///< the adapter echoed the request first
    size_t noise = 0;            ///< the number of bytes that are neither the echo nor the reply

    // Only for RTU. These are parts of the bytes that were searched.
    std::span<const uint8_t> echo_bytes;
    std::span<const uint8_t> reply_bytes;

    /// Only for Modbus TCP: the complete frames that are not the reply.
    std::vector<Bytes> other_frames;
};

/// Whether `frame` ends with the correct CRC, or with its two bytes swapped if that is tolerated.
bool has_acceptable_crc(std::span<const uint8_t> frame, const Tolerances& tolerate);

/// Searches all bytes received since `request` was sent for a frame with the right unit, function, length and CRC.
/// The gaps between bytes are not used to find frames, because USB adapters and gateways deliver bytes in batches.
/// `echo` says whether the adapter echoes requests; `automatic` means that this is not known yet.
Match find_rtu_reply(const Request& request, std::span<const uint8_t> received, Echo echo,
                     const Tolerances& tolerate = {});

/// `received` without the echo and the reply that `find_rtu_reply` has found in it.
Bytes stray_bytes(std::span<const uint8_t> received, const Match& match);

/// Whether `bytes` hold what could be an echo of `request` with up to half of its bytes damaged.
bool resembles_echo(const Request& request, std::span<const uint8_t> bytes);

/// The Modbus TCP frame for `request`.
Bytes tcp_frame(const Request& request, uint16_t transaction);

/// Removes the complete frames from the front of `stream`. The frame that answers `request` is the reply. All other
/// frames count as noise, and so do bytes that cannot start a frame, such as a greeting. While anything but complete
/// frames follows the reply, nothing is removed and no reply is reported. `request` is null between transactions.
Match take_tcp_reply(const Request* request, uint16_t transaction, Bytes& stream, const Tolerances& tolerate = {});

}  // namespace meterbridge::modbus
