#include "bridge/modbus/pdu.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

namespace meterbridge::modbus {
namespace {

void append_word(Bytes& bytes, int word) {
    bytes.push_back(static_cast<uint8_t>(word >> 8));
    bytes.push_back(static_cast<uint8_t>(word));
}

/// How many bytes the values take: two for each register, or one for every eight bits.
size_t data_size(const Request& request) {
    const auto count = static_cast<size_t>(request.count);
    return holds_bits(request.range().table) ? (count + 7) / 8 : 2 * count;
}

}  // namespace

RegisterRange Request::range() const {
    switch (function) {
        case function_code::read_coils:
        case function_code::write_single_coil:
        case function_code::write_multiple_coils: return {Table::coil, address, count};
        case function_code::read_discrete_inputs: return {Table::discrete, address, count};
        case function_code::read_input_registers: return {wide ? Table::wide_input : Table::input, address, count};
        default: return {wide ? Table::wide_holding : Table::holding, address, count};
    }
}

Request read_request(uint8_t unit, const RegisterRange& range) {
    return {.unit = unit,
            .function = read_function(range.table),
            .address = range.address,
            .count = range.count,
            .wide = is_wide(range.table)};
}

std::string describe_exception(uint8_t code) {
    static const std::map<int, std::string_view> names{
        {1, "illegal function"},     {2, "illegal address"},
        {3, "illegal value"},        {4, "device failure"},
        {5, "still working"},        {6, "device busy"},
        {7, "negative acknowledge"}, {8, "memory parity error"},
        {10, "gateway has no path"}, {11, "no reply behind the gateway"}};
    const auto name = names.find(code);
    return fmt::format("exception {} ({})", code, name == names.end() ? "vendor's own" : name->second);
}

std::string describe_request(const Request& request) {
    if (is_vendor_function(request.function))
        return fmt::format("{}: function 0x{:02X}", request.unit, request.function);
    return fmt::format("{}: {} {}", request.unit, request.is_write() ? "write" : "read", format_range(request.range()));
}

uint16_t crc16(std::span<const uint8_t> bytes) {
    static constexpr auto remainders = [] {
        std::array<uint16_t, 256> table{};
        for (unsigned byte = 0; byte < table.size(); ++byte) {
            unsigned remainder = byte;
            for (int bit = 0; bit < 8; ++bit) remainder = remainder >> 1 ^ ((remainder & 1) != 0 ? 0xA001 : 0);
            table[byte] = static_cast<uint16_t>(remainder);
        }
        return table;
    }();
    unsigned crc = 0xFFFF;
    for (const auto byte : bytes) crc = crc >> 8 ^ remainders[(crc ^ byte) & 0xFF];
    return static_cast<uint16_t>(crc);
}

Bytes with_crc(Bytes body) {
    const auto crc = crc16(body);
    body.push_back(static_cast<uint8_t>(crc));
    body.push_back(static_cast<uint8_t>(crc >> 8));
    return body;
}

// The CRC of a frame that includes its own CRC is 0.
bool has_valid_crc(std::span<const uint8_t> frame) { return frame.size() >= 4 && crc16(frame) == 0; }

Bytes request_body(const Request& request) {
    Bytes body;
    body.reserve(8);  // a read and its CRC
    body.push_back(request.unit);
    body.push_back(request.function);
    if (is_vendor_function(request.function)) {
        for (const auto byte : request.words) body.push_back(static_cast<uint8_t>(byte));
        return body;
    }
    const auto addresses = on_wire(request.range());
    append_word(body, addresses.address);
    if (is_single_write(request.function)) {
        const bool switches_on = request.function == function_code::write_single_coil && request.words[0] == 1;
        append_word(body, switches_on ? coil_on : request.words[0]);
        return body;
    }
    append_word(body, addresses.count);
    if (!request.is_write()) return body;
    body.push_back(static_cast<uint8_t>(data_size(request)));
    for (size_t i = 0; i < request.words.size(); ++i) {
        if (request.function == function_code::write_multiple_registers) {
            append_word(body, request.words[i]);
            continue;
        }
        // Coils are packed eight to a byte, lowest bit first.
        if (i % 8 == 0) body.push_back(0);
        if (request.words[i] != 0) body.back() |= static_cast<uint8_t>(1 << i % 8);
    }
    return body;
}

size_t reply_body_size(const Request& request) {
    if (is_vendor_function(request.function)) return 2 + request.words.size();
    return request.is_write() ? write_reply_body_size : 3 + data_size(request);
}

bool has_function_of(const Request& request, std::span<const uint8_t> body) {
    return (body[1] & ~exception_flag) == request.function;
}

size_t expected_body_size(const Request& request, std::span<const uint8_t> body) {
    return (body[1] & exception_flag) != 0 ? exception_body_size : reply_body_size(request);
}

std::optional<Reply> parse_reply(const Request& request, std::span<const uint8_t> body, const Tolerances& tolerate) {
    if (body.size() < std::min(exception_body_size, reply_body_size(request))) return std::nullopt;
    if (body[0] != request.unit && !tolerate.contains(Tolerance::unit_id)) return std::nullopt;
    if (body[1] == (request.function | exception_flag) && body.size() == exception_body_size) {
        // With exception 10 or 11, a gateway reports that it could not reach the meter.
        const bool from_gateway = body[2] == gateway_has_no_path || body[2] == gateway_got_no_reply;
        return Reply{from_gateway ? ReplyStatus::timeout : ReplyStatus::exception, body[2]};
    }
    if (body[1] != request.function || body.size() != reply_body_size(request)) return std::nullopt;
    Reply reply{ReplyStatus::ok};
    if (request.is_write()) {
        if (!std::equal(body.begin() + 1, body.end(), request_body(request).begin() + 1)) return std::nullopt;
        return reply;
    }
    if (body[2] != data_size(request) && !tolerate.contains(Tolerance::byte_count)) return std::nullopt;
    const auto data = body.subspan(3);
    const bool bits = holds_bits(request.range().table);
    reply.words.resize(static_cast<size_t>(request.count));
    for (size_t i = 0; i < reply.words.size(); ++i) {
        reply.words[i] = static_cast<uint16_t>(bits ? data[i / 8] >> i % 8 & 1 : word_at(data, 2 * i));
    }
    return reply;
}

}  // namespace meterbridge::modbus
