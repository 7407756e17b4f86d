// Builds Modbus TCP requests, and finds their replies in the stream from a gateway. An example of a frame:
//
//     00 07         00 00        00 06    01 03 11 00 00 02
//     transaction   protocol 0   length   body: unit, function and data

#include <algorithm>
#include <iterator>

#include "bridge/modbus/framing.h"

namespace meterbridge::modbus {

Bytes tcp_frame(const Request& request, uint16_t transaction) {
    const auto body = request_body(request);
    Bytes frame{static_cast<uint8_t>(transaction >> 8), static_cast<uint8_t>(transaction), 0, 0, 0,
                static_cast<uint8_t>(body.size())};
    std::ranges::copy(body, std::back_inserter(frame));
    return frame;
}

std::optional<Match> take_tcp_reply(const Request& request, uint16_t transaction, Bytes& stream) {
    Match match;
    std::span<const uint8_t> rest = stream;
    while (rest.size() >= tcp_header_size) {
        // The protocol id is always 0, and so is the high byte of the length.
        const size_t body_size = rest[5];
        if (rest[2] != 0 || rest[3] != 0 || rest[4] != 0 || body_size < exception_body_size) return std::nullopt;
        const size_t size = tcp_header_size + body_size;
        if (rest.size() < size) break;
        const bool expected = !match.reply && (rest[0] << 8 | rest[1]) == transaction;
        if (expected) match.reply = parse_reply(request, rest.subspan(tcp_header_size, body_size));
        if (!expected || !match.reply) match.noise += size;
        rest = rest.subspan(size);
    }
    // Modbus TCP has no checksum. If a gateway truncates a reply, the start of the next frame is read as the reply's
    // last registers, and the only sign of that is the leftover bytes. So a reply counts only if nothing is left over.
    if (match.reply && !rest.empty()) return Match();
    stream.erase(stream.begin(), stream.end() - std::ssize(rest));
    return match;
}

}  // namespace meterbridge::modbus
