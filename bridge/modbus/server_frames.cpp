#include "bridge/modbus/server_frames.h"

namespace meterbridge::modbus {
namespace {

constexpr size_t largest_body = 254;

uint16_t word_at(std::span<const uint8_t> bytes, size_t at) {
    return static_cast<uint16_t>(bytes[at] << 8 | bytes[at + 1]);
}

bool has_tcp_header(std::span<const uint8_t> frame) {
    return frame.size() >= tcp_header_size && word_at(frame, 2) == 0 && word_at(frame, 4) >= 2 &&
           word_at(frame, 4) <= largest_body;
}

bool writes_several(uint8_t function) { return function == 15 || function == 16; }

}  // namespace

size_t next_frame_size(Protocol protocol, std::span<const uint8_t> received) {
    if (protocol == Protocol::modbus_tcp) {
        if (received.size() < tcp_header_size) return 0;
        const size_t size = has_tcp_header(received) ? tcp_header_size + word_at(received, 4) : received.size();
        return size <= received.size() ? size : 0;
    }
    const size_t usual = received.size() > 6 && writes_several(received[1]) ? size_t{9} + received[6] : 8;
    if (received.size() >= usual) return has_valid_crc(received.first(usual)) ? usual : received.size();
    // A frame whose CRC ends in 0x00 also has a valid CRC without that byte.
    return received.size() + 1 != usual && has_valid_crc(received) ? received.size() : 0;
}

std::span<const uint8_t> frame_body(Protocol protocol, std::span<const uint8_t> frame) {
    if (protocol != Protocol::modbus_tcp) return frame.first(has_valid_crc(frame) ? frame.size() - 2 : 0);
    const bool whole = has_tcp_header(frame) && frame.size() == tcp_header_size + word_at(frame, 4);
    return frame.subspan(whole ? tcp_header_size : frame.size());
}

Bytes framed(Protocol protocol, Bytes body, uint16_t transaction) {
    if (protocol != Protocol::modbus_tcp) return with_crc(std::move(body));
    Bytes frame{static_cast<uint8_t>(transaction >> 8), static_cast<uint8_t>(transaction), 0, 0, 0,
                static_cast<uint8_t>(body.size())};
    for (const auto byte : body) frame.push_back(byte);
    return frame;
}

Expected<Request, uint8_t> parse_request(std::span<const uint8_t> body) {
    Request request{body[0], body[1]};
    const bool several = writes_several(request.function);
    if (!several && (request.function < 1 || request.function > 6)) return tl::unexpected(illegal_function);
    if (several ? body.size() < 7 : body.size() != 6) return tl::unexpected(illegal_value);
    request.address = word_at(body, 2);
    const auto second = word_at(body, 4);
    if (request.function == 5 && second != 0 && second != 0xFF00) return tl::unexpected(illegal_value);
    const bool single = request.function == 5 || request.function == 6;
    request.count = single ? 1 : second;
    if (single) request.words = {request.function == 5 && second != 0 ? uint16_t{1} : second};
    if (!several) return request;
    const auto data = body.subspan(7);
    const size_t count = second;
    if (data.size() != body[6] || data.size() != (request.function == 15 ? (count + 7) / 8 : 2 * count)) {
        return tl::unexpected(illegal_value);
    }
    for (size_t i = 0; i < count; ++i) {
        request.words.push_back(request.function == 15 ? static_cast<uint16_t>(data[i / 8] >> i % 8 & 1)
                                                       : word_at(data, 2 * i));
    }
    return request;
}

Bytes reply_body(const Request& request, const Reply& reply) {
    if (reply.status != ReplyStatus::ok) {
        return {request.unit, static_cast<uint8_t>(request.function | 0x80), reply.exception};
    }
    // A write's reply is the start of its request, and a read's data are packed like those of a write.
    auto mirror = request;
    if (!request.is_write()) {
        mirror.function = holds_bits(request.range().table) ? 15 : 16;
        mirror.words = reply.words;
    }
    auto body = request_body(mirror);
    body[1] = request.function;
    if (request.is_write()) body.resize(6);
    if (!request.is_write()) body.erase(body.begin() + 2, body.begin() + 6);
    return body;
}

}  // namespace meterbridge::modbus
