#include <sys/socket.h>

#include <array>

#include "bridge/control/channel.h"
#include "bridge/control/names.h"
#include "bridge/control/protocol.h"
#include "bridge/control/remote_write.h"
#include "bridge/control/trust.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::control_test {

using namespace control;

TEST_CASE("control: a folder that is open to everyone lets others read, but not write") {
    constexpr uid_t service = 100;
    constexpr gid_t group = 200;
    const auto rights = [&](const Peer& client, mode_t mode) {
        return rights_of(client, {service, group, mode}, service);
    };
    const Peer other{1, 1000, 1000};
    const Peer member{1, 1000, 1000, {20, group}};
    CHECK(rights(other, 0755) == Rights::read);
    CHECK(rights(other, 0777) == Rights::read);
    CHECK(rights(other, 0711) == Rights::none);
    CHECK(rights(member, 0750) == Rights::all);
    CHECK(rights(member, 0710) == Rights::none);
    CHECK(rights({1, service, 1}, 0700) == Rights::all);
    CHECK(rights({1, 0, 0}, 0700) == Rights::all);
}

TEST_CASE("control: a write is matched only to a device with the same address, model, options and mapping") {
    const ServedBus bus{.devices = {{"a", 1, "m@1", 7}, {"b", 1, "m@1,board=2", 7}, {"c", 2, "m@2,board=2", 7}}};
    CHECK(match_device(bus, {"meter", 1, "m@1", 7}).value()->name == "a");
    CHECK(match_device(bus, {"a", 1, "m@1,board=2", 7}).value()->name == "b");
    CHECK(match_device(bus, {"a", 3, "m@3", 7}).value() == nullptr);
    const auto refusal = [&](const ServedDevice& wanted) {
        const auto match = match_device(bus, wanted);
        return match ? "" : match.error().message;
    };
    CHECK(refusal({"c", 2, "m@2", 7}).find("c (--model m --option board=2), not as --model m,") != std::string::npos);
    CHECK(refusal({"a", 1, "n@1", 7}).find("not as --model n,") != std::string::npos);
    CHECK(refusal({"a", 1, "m@1", 8}).find("another version of the mapping") != std::string::npos);
}

TEST_CASE("control: a request beyond the limits of Modbus or of a command's life is refused") {
    using modbus::Table;
    const auto is_taken = [](const ControlRequest& request) { return decode_request(encode(request)).has_value(); };
    CHECK(is_taken(ReadRequest{1, {Table::holding, 0, 125}, 1s}));
    CHECK(is_taken(ReadRequest{1, {Table::coil, 0, 2000}, 1s}));
    CHECK(is_taken(ReadRequest{1, {Table::input, 0xFFFF, 1}, 1s}));
    CHECK(is_taken(WriteRequest{.lifetime = 5s}));
    CHECK(!is_taken(ReadRequest{1, {Table::holding, 0, 126}, 1s}));
    CHECK(!is_taken(ReadRequest{1, {Table::coil, 0, 2001}, 1s}));
    CHECK(!is_taken(ReadRequest{1, {Table::holding, 0, 0}, 1s}));
    CHECK(!is_taken(ReadRequest{1, {Table::input, 0xFFFF, 2}, 1s}));
    CHECK(!is_taken(RestRequest{1h}));
    CHECK(!is_taken(OpenRequest{.baud = 0}));
    CHECK(!is_taken(WriteRequest{.lifetime = 6s}));
    for (const auto& line :
         Strings{"", "null", "[]", "{", R"({"do":7})", R"({"do":"rest"})", std::string(100'000, '[')})
        CHECK(!decode_request(line));
}

TEST_CASE("control: a report keeps what tells a faulty reply or a second master") {
    const LineReport sent{.reply = {.status = modbus::ReplyStatus::timeout,
                                    .exception = 11,
                                    .near_miss = modbus::NearMiss{modbus::NearMiss::Kind::protocol, "wrong"},
                                    .contested = true},
                          .noise_bytes = 3,
                          .foreign = {{1, 3, 7}},
                          .tapped = {0, 255}};
    const auto report = decode_report(encode(sent)).value();
    CHECK(report.reply.exception == 11);
    CHECK(report.reply.near_miss.value().message == "wrong");
    CHECK(report.reply.contested);
    CHECK(report.noise_bytes == 3);
    CHECK(report.foreign == sent.foreign);
    CHECK(report.tapped == sent.tapped);
}

TEST_CASE("control: a service of another version asks for a restart") {
    const auto greeting = decode_greeting(R"({"protocol":0,"buses":[]})");
    REQUIRE(!greeting);
    CHECK(greeting.error().message.find("restart the bridge") != std::string::npos);
}

TEST_CASE("control: gateways are the same if their addresses and port numbers are") {
    const auto port = [](const char* text) { return modbus::parse_port(text).value(); };
    const auto key = port_key(port("tcp://127.0.0.1"));
    CHECK(is_key_of(key, port("TCP://LocalHost:502/")));
    CHECK(is_key_of(key, port("rtu+tcp://127.0.0.1:502")));
    CHECK(!is_key_of(key, port("tcp://127.0.0.2")));
    CHECK(!is_key_of(key, port("tcp://127.0.0.1:503")));
}

TEST_CASE("control: a line without an end is not collected for ever") {
    std::array<int, 2> ends{};
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0);
    const Channel sender(Descriptor{ends[0]}, 100);
    Channel receiver(Descriptor{ends[1]}, 100);
    REQUIRE(sender.send("one\n" + std::string(10'000, 'x')));
    CHECK(receiver.receive(Instant()).value() == "one");
    CHECK(receiver.receive(Instant()) == tl::unexpected(ChannelFailure::closed));
}

}  // namespace meterbridge::control_test
