// Checks the encoding against the example frames in the meters' manuals. This file has the examples that no write
// command of the bridge produces.

#include "bridge/modbus/pdu.h"
#include "tests/unit/support/mapping_support.h"

namespace meterbridge::manual_frames_test {
using namespace mapping_support;

std::string frame_of(const modbus::Request& request) {
    return format_hex(modbus::with_crc(modbus::request_body(request)));
}

modbus::Reply reply_in(const modbus::Request& request, std::string_view text) {
    const auto frame = hex_bytes(text);
    REQUIRE(modbus::has_valid_crc(frame));
    return modbus::parse_reply(request, std::span(frame).first(frame.size() - 2)).value();
}

TEST_CASE("frames match the examples in the PM40 manual") {
    CHECK(frame_of(modbus::read_request(1, {modbus::Table::holding, 0x1100, 6})) == "01 03 11 00 00 06 C0 F4");
    CHECK(reply_in({1, 16, 0x2001, 2, {1, 100}}, "01 10 20 01 00 02 1B C8").status == modbus::ReplyStatus::ok);
}

TEST_CASE("frames match the examples in the OHR-C500 manual") {
    const auto read = modbus::read_request(1, {modbus::Table::holding, 0x0100, 2});
    CHECK(frame_of(read) == "01 03 01 00 00 02 C5 F7");
    CHECK(reply_in(read, "01 83 02 C0 F1").status == modbus::ReplyStatus::exception);
    CHECK(reply_in(read, "01 83 02 C0 F1").exception == 2);
    const modbus::Request single{1, 6, 0x0905, 1, {0x43}};
    CHECK(frame_of(single) == "01 06 09 05 00 43 DB A6");
    CHECK(reply_in(single, "01 06 09 05 00 43 DB A6").status == modbus::ReplyStatus::ok);
    CHECK(reply_in({1, 16, 0x0600, 9, modbus::Words(9)}, "01 10 06 00 00 09 00 87").status == modbus::ReplyStatus::ok);
}

TEST_CASE("the CRC in the S6-300 manual's example is that of a read of register 0, not 0x1002") {
    CHECK(frame_of(modbus::read_request(1, {modbus::Table::holding, 0, 4})) == "01 03 00 00 00 04 44 09");
    CHECK(frame_of(modbus::read_request(1, {modbus::Table::holding, 0x1002, 4})) == "01 03 10 02 00 04 E1 09");
    CHECK_FALSE(modbus::has_valid_crc(hex_bytes("01 03 10 02 00 04 44 09")));
}

TEST_CASE("the coils in the E8300 manual's example are unpacked lowest bit first") {
    const auto reply =
        modbus::parse_reply(modbus::read_request(1, {modbus::Table::coil, 0x13, 19}), hex_bytes("01 01 03 CD 6B 05"));
    CHECK(reply.value().words == modbus::Words{1, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1});
}

}  // namespace meterbridge::manual_frames_test
