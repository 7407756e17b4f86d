#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bridge/base/clock.h"
#include "bridge/modbus/registers.h"

namespace meterbridge::modbus {

using Bytes = std::vector<uint8_t>;

// Modbus exception codes.
constexpr uint8_t illegal_function = 1;
constexpr uint8_t illegal_address = 2;
constexpr uint8_t illegal_value = 3;

struct Request {
    uint8_t unit = 0;
    uint8_t function = 0;
    int address = 0;
    int count = 0;
    Words words;          ///< to write; 0 or 1 for a coil
    bool secret = false;  ///< keeps `words` out of a trace

    bool is_write() const { return function > 4; }
    RegisterRange range() const;
};

Request read_request(uint8_t unit, const RegisterRange& range);

enum class ReplyStatus {
    ok,
    exception,   ///< a Modbus exception
    timeout,     ///< nothing valid in time, or a gateway's word for that
    not_sent,    ///< the line was not quiet before the request's last moment
    port_error,  ///< the port failed, and is closed
};

/// Whether the meter itself was heard.
inline bool is_reply(ReplyStatus status) { return status == ReplyStatus::ok || status == ReplyStatus::exception; }

struct Reply {
    ReplyStatus status = ReplyStatus::timeout;
    uint8_t exception = 0;
    Words words;
    Duration delay{};  ///< from the request's end to the reply's start
};

/// `exception 2 (illegal address)`
std::string describe_exception(uint8_t code);
/// `1: read holding 0x1100-0x1109`
std::string describe_request(const Request& request);

uint16_t crc16(std::span<const uint8_t> bytes);
/// `body` followed by its CRC.
Bytes with_crc(Bytes body);
bool has_valid_crc(std::span<const uint8_t> frame);

/// The unit, function and data: a frame without its CRC or its TCP header.
Bytes request_body(const Request& request);
/// The size of the body of a reply that is no exception.
size_t reply_body_size(const Request& request);

/// The reply in `body`, if it has the unit, function and size that `request` calls for, and for a write repeats its
/// address and value or count.
std::optional<Reply> parse_reply(const Request& request, std::span<const uint8_t> body);

}  // namespace meterbridge::modbus
