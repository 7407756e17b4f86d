#pragma once

#include <set>
#include <span>

#include "bridge/modbus/pdu.h"

namespace meterbridge::commissioning {

/// Sorts all that arrives during a sweep. A reply that comes after the sweep has moved on still names its unit, and
/// one that has collided with the next request at least leaves garbled bytes.
class BusSniffer {
public:
    explicit BusSniffer(bool modbus_tcp) : modbus_tcp_(modbus_tcp) {}

    /// So that an adapter's echo of it is not taken for garble.
    void note_request(const modbus::Request& request) { request_ = modbus::with_crc(modbus::request_body(request)); }
    void hear(std::span<const uint8_t> bytes);

    /// The units that have replied since the last call.
    std::set<uint8_t> take_units();
    /// The bytes since the last call that were part of no frame. While the line is not `quiet`, the last few may be
    /// the start of one, and are kept.
    size_t take_garbled(bool quiet);

private:
    bool take_rtu_frame();
    bool take_tcp_frame();
    void note_reply(std::span<const uint8_t> body);

    bool modbus_tcp_;
    modbus::Bytes request_;
    modbus::Bytes pending_;
    std::set<uint8_t> units_;
    size_t garbled_ = 0;
};

}  // namespace meterbridge::commissioning
