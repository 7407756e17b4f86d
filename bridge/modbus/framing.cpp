#include "bridge/modbus/framing.h"

#include <algorithm>

namespace meterbridge::modbus {

Match find_rtu_reply(const Request& request, std::span<const uint8_t> received, Echo echo) {
    const auto sent = with_crc(request_body(request));
    // The reply to a single write is a copy of the request, so only what is known of the adapter tells them apart.
    const bool reply_is_copy = request.function == 5 || request.function == 6;
    Match match{{}, false, received.size()};
    const auto copy = std::search(received.begin(), received.end(), sent.begin(), sent.end());
    if (copy != received.end() && !(reply_is_copy && echo == Echo::off)) {
        match.echoed = true;
        match.noise -= sent.size();
        received = {copy + std::ssize(sent), received.end()};
    }
    for (; received.size() >= 5; received = received.subspan(1)) {
        if (received[0] != request.unit || (received[1] & 0x7F) != request.function) continue;
        const size_t size = 2 + (received[1] == request.function ? reply_body_size(request) : 3);
        if (received.size() < size) {
            // This may be the reply, half arrived: nothing in its data may pass for a frame.
            if (request.is_write() || received[2] == size - 5) break;
            continue;
        }
        const auto frame = received.first(size);
        const bool half_an_echo = echo != Echo::off && !match.echoed && size < sent.size() &&
                                  std::equal(frame.begin(), frame.end(), sent.begin());
        if (half_an_echo || !has_valid_crc(frame)) continue;
        match.reply = parse_reply(request, frame.first(size - 2));
        if (!match.reply) continue;
        match.noise -= size;
        break;
    }
    return match;
}

Bytes tcp_frame(const Request& request, uint16_t transaction) {
    const auto body = request_body(request);
    Bytes frame{static_cast<uint8_t>(transaction >> 8), static_cast<uint8_t>(transaction), 0, 0, 0,
                static_cast<uint8_t>(body.size())};
    std::ranges::copy(body, std::back_inserter(frame));
    return frame;
}

std::optional<Match> take_tcp_reply(const Request& request, uint16_t transaction, Bytes& stream) {
    constexpr size_t header = 6;
    Match match;
    std::span<const uint8_t> rest = stream;
    while (rest.size() >= header) {
        if (rest[2] != 0 || rest[3] != 0 || rest[4] != 0 || rest[5] < 3) return std::nullopt;
        const size_t size = header + rest[5];
        if (rest.size() < size) break;
        const bool awaited = !match.reply && (rest[0] << 8 | rest[1]) == transaction;
        if (awaited) match.reply = parse_reply(request, rest.subspan(header, rest[5]));
        if (!awaited || !match.reply) match.noise += size;
        rest = rest.subspan(size);
    }
    // There is no checksum. A reply that lost its end is filled up by the next frame, and only what is left shows it.
    if (match.reply && !rest.empty()) return Match();
    stream.erase(stream.begin(), stream.end() - std::ssize(rest));
    return match;
}

}  // namespace meterbridge::modbus
