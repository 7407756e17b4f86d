#include "bridge/modbus/framing.h"

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/property.h"

namespace meterbridge::framing_test {
namespace {

using mapping_support::hex_bytes;
using property::any_from;

modbus::Bytes operator+(modbus::Bytes first, const modbus::Bytes& second) {
    std::ranges::copy(second, std::back_inserter(first));
    return first;
}

modbus::Bytes any_bytes(int64_t count) {
    modbus::Bytes bytes;
    for (; count > 0; --count) bytes.push_back(static_cast<uint8_t>(any_from(0, 255)));
    return bytes;
}

modbus::Bytes reply_from(uint8_t unit, const modbus::Bytes& data) {
    return modbus::with_crc(modbus::Bytes{unit, 3, static_cast<uint8_t>(data.size())} + data);
}

}  // namespace

TEST_CASE("the reply is found among noise, an echo and another unit's frame, but only once it is complete") {
    property::holds(500, [] {
        const modbus::Request request{static_cast<uint8_t>(any_from(1, 255)), 3, static_cast<int>(any_from(0, 65000)),
                                      static_cast<int>(any_from(1, 20))};
        const auto data = any_bytes(int64_t{2} * request.count);
        const auto echo = any_from(0, 1) == 1 ? modbus::with_crc(modbus::request_body(request)) : modbus::Bytes();
        const auto foreign =
            any_from(0, 1) == 1 ? reply_from(request.unit ^ 1, any_bytes(std::ssize(data))) : modbus::Bytes();
        auto received = echo + any_bytes(any_from(0, 12)) + foreign + reply_from(request.unit, data);
        for (size_t size = 0; size < received.size(); ++size) {
            RC_ASSERT(!modbus::find_rtu_reply(request, std::span(received).first(size), modbus::Echo::automatic)
                           .reply.has_value());
        }
        received = received + any_bytes(any_from(0, 4));
        const auto match = modbus::find_rtu_reply(request, received, modbus::Echo::automatic);
        const auto words = match.reply.value_or(modbus::Reply()).words;
        RC_ASSERT(std::ssize(words) == request.count);
        for (size_t i = 0; i < words.size(); ++i) RC_ASSERT(words[i] == data[2 * i] * 256 + data[2 * i + 1]);
        RC_ASSERT(match.echoed == !echo.empty());
        RC_ASSERT(match.noise == received.size() - echo.size() - data.size() - 5);
    });
}

TEST_CASE("a reply with up to three flipped bits is rejected") {
    property::holds(500, [] {
        const modbus::Request request{1, 3, 0x1100, static_cast<int>(any_from(1, 20))};
        const auto valid = reply_from(1, any_bytes(int64_t{2} * request.count));
        auto received = valid;
        for (auto flips = any_from(1, 3); flips > 0; --flips) {
            received[static_cast<size_t>(any_from(0, std::ssize(received) - 1))] ^=
                static_cast<uint8_t>(1 << any_from(0, 7));
        }
        RC_ASSERT(modbus::find_rtu_reply(request, received, modbus::Echo::off).reply.has_value() ==
                  (received == valid));
    });
}

TEST_CASE("the echo of a single write is not its acknowledgement") {
    const modbus::Request request{1, 6, 0x0905, 1, {0x43}};
    const auto frame = hex_bytes("01 06 09 05 00 43 DB A6");
    CHECK(modbus::find_rtu_reply(request, frame, modbus::Echo::off).reply);
    CHECK_FALSE(modbus::find_rtu_reply(request, frame, modbus::Echo::on).reply);
    CHECK_FALSE(modbus::find_rtu_reply(request, frame, modbus::Echo::automatic).reply);
    CHECK(modbus::find_rtu_reply(request, frame + frame, modbus::Echo::on).reply);
    CHECK_FALSE(modbus::find_rtu_reply({1, 6, 0x0905, 1, {0x44}}, frame, modbus::Echo::off).reply);
}

TEST_CASE("an echo and a stray zero, which together have a valid CRC, are not taken for a reply") {
    const modbus::Request request{1, 3, 0x0400, 2};
    const auto received = modbus::with_crc(modbus::request_body(request)) + modbus::Bytes{0};
    REQUIRE(modbus::has_valid_crc(received));
    CHECK_FALSE(modbus::find_rtu_reply(request, received,
                                       GENERATE(modbus::Echo::automatic, modbus::Echo::on, modbus::Echo::off))
                    .reply);
}

TEST_CASE("register values that look like an exception frame are not taken for one") {
    const modbus::Request request{1, 3, 0, 4};
    const auto received = reply_from(1, hex_bytes("01 83 02 C0 F1 00 00 00"));
    CHECK_FALSE(modbus::find_rtu_reply(request, std::span(received).first(9), modbus::Echo::off).reply);
    CHECK(modbus::find_rtu_reply(request, received, modbus::Echo::off).reply.value().status == modbus::ReplyStatus::ok);
    CHECK(modbus::find_rtu_reply(request, hex_bytes("01 83 02 C0 F1"), modbus::Echo::off).reply.value().exception == 2);
}

TEST_CASE("on TCP, a reply to an earlier transaction is dropped, and an RTU frame is no reply") {
    const modbus::Request request{250, 3, 0, 1};
    auto stream = hex_bytes("00 06 00 00 00 05 FA 03 02 00 01 00 07 00 00 00 05 FA 03 02 00 02");
    CHECK(modbus::take_tcp_reply(&request, 7, stream).reply.value().words == modbus::Words{2});
    CHECK(stream.empty());
    stream = reply_from(250, {0, 1});
    CHECK_FALSE(modbus::take_tcp_reply(&request, 8, stream).reply);
}

TEST_CASE("on TCP, a greeting or a heartbeat before the reply is skipped, however the bytes are split") {
    const modbus::Request request{1, 3, 0, 1};
    const auto greeting = GENERATE(hex_bytes("57 65 6C 63 6F 6D 65 0D 0A"), hex_bytes("51"), hex_bytes("00"),
                                   hex_bytes("9C A5 25 00 00 00"), modbus::Bytes(40, 0));
    const auto bytes = greeting + hex_bytes("00 01 00 00 00 05 01 03 02 12 34");
    const auto split_at = GENERATE_COPY(range(0, static_cast<int>(bytes.size())));
    modbus::Bytes stream(bytes.begin(), bytes.begin() + split_at);
    CHECK_FALSE(modbus::take_tcp_reply(&request, 1, stream).reply);
    stream.insert(stream.end(), bytes.begin() + split_at, bytes.end());
    CHECK(modbus::take_tcp_reply(&request, 1, stream).reply.value().words == modbus::Words{0x1234});
}

TEST_CASE("on TCP, a truncated reply is not completed with bytes of the next frame") {
    const modbus::Request request{3, 3, 0x100, 4};
    const auto reply = hex_bytes("07 01 00 00 00 0B 03 03 08 31 01 31 02 31 03 31 04");
    const auto late = hex_bytes("06 FE 00 00 00 0B 05 03 08 51 01 51 02 51 03 51 04");
    const auto kept = GENERATE(range(6, 17));
    auto stream = modbus::Bytes(reply.begin(), reply.begin() + kept) + late;
    CHECK_FALSE(modbus::take_tcp_reply(&request, 0x0701, stream).reply);
}

TEST_CASE("on TCP, a reply followed by part of another frame is accepted once that frame is complete") {
    const modbus::Request request{1, 3, 0, 1};
    auto stream = hex_bytes("00 07 00 00 00 05 01 03 02 00 02 00 06 00");
    CHECK_FALSE(modbus::take_tcp_reply(&request, 7, stream).reply);
    stream = stream + hex_bytes("00 00 05 01 03 02 00 01");
    const auto match = modbus::take_tcp_reply(&request, 7, stream);
    CHECK(match.reply.value().words == modbus::Words{2});
    CHECK(match.noise == 11);
}

}  // namespace meterbridge::framing_test
