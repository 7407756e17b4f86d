// The parts of a server that do no I/O.

#include <vector>
#include "tests/unit/support/catch.h"

#include "bridge/modbus/pdu.h"
#include "bridge/serve/eviction.h"
#include "bridge/serve/log_limiter.h"
#include "bridge/serve/server_status.h"
#include "bridge/serve/tcp_request_queue.h"
#include "bridge/serve/units.h"

namespace meterbridge::serve {
namespace {

constexpr Instant serving_starts = Instant() + 1h;

TEST_CASE("a client's request is checked against the limits of the specification") {
    const auto exception_for = [](const modbus::Bytes& body) {
        const auto request = parse_client_request(body);
        return request ? 0 : int{request.error()};
    };
    CHECK(exception_for({1, 3, 0, 0, 0, 125}) == 0);
    CHECK(exception_for({1, 3, 0, 0, 0, 126}) == 3);
    CHECK(exception_for({1, 4, 0, 0, 0, 0}) == 3);
    CHECK(exception_for({1, 1, 0, 0, 0x07, 0xD0}) == 0);
    CHECK(exception_for({1, 2, 0, 0, 0x07, 0xD1}) == 3);
    CHECK(exception_for({1, 3, 0xFF, 0xFF, 0, 1}) == 0);
    CHECK(exception_for({1, 3, 0xFF, 0xFF, 0, 2}) == 2);
    CHECK(exception_for({1, 16, 0, 0, 0, 0, 0}) == 3);
    CHECK(exception_for({1, 16, 0, 0, 0, 2, 2, 0, 1}) == 3);
    CHECK(exception_for({1, 3, 0, 0}) == 3);
    CHECK(exception_for({1, 43, 14, 1, 0}) == 1);
    modbus::Bytes coils{1, 15, 0, 0, 0x07, 0xB1, 247};
    coils.resize(coils.size() + 247);
    CHECK(exception_for(coils) == 3);
}

TEST_CASE("TCP requests are split by their headers, and are as old as their first byte") {
    const modbus::Bytes two{0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 2, 0, 2, 0, 0, 0, 2, 1, 17};
    for (size_t cut = 1; cut < two.size(); ++cut) {
        TcpRequestQueue queue;
        queue.add(std::span(two).first(cut), serving_starts);
        CHECK(queue.incomplete_since().has_value() == (cut != 12));
        queue.add(std::span(two).subspan(cut), serving_starts + 1s);
        CHECK(queue.front().frame == modbus::Bytes(two.begin(), two.begin() + 12));
        CHECK(queue.front().received_at == serving_starts);
        queue.pop();
        CHECK(queue.front().body()[1] == 17);
        CHECK(queue.front().received_at == serving_starts + (cut > 12 ? 0s : 1s));
        CHECK_FALSE(queue.incomplete_since());
    }
}

TEST_CASE("nothing is taken for a request after a bad TCP header") {
    // Another protocol id, no room for a function code, and more than the 254 bytes of a unit and a PDU.
    for (const auto& header :
         {modbus::Bytes{0, 1, 0, 1, 0, 6}, modbus::Bytes{0, 1, 0, 0, 0, 1}, modbus::Bytes{0, 1, 0, 0, 0, 255}}) {
        TcpRequestQueue queue;
        queue.add(header, serving_starts);
        queue.add(modbus::Bytes{0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 2}, serving_starts);
        CHECK(queue.is_garbled());
        CHECK(queue.empty());
        CHECK_FALSE(queue.has_rtu_frame());
    }
}

TEST_CASE("a full server makes room only at the cost of a silent, greedy or long idle client") {
    using Uses = std::vector<ConnectionUse>;
    CHECK_FALSE(choose_eviction(Uses{{"a", true, 29s}, {"b", true, 1s}}, "c"));
    CHECK(choose_eviction(Uses{{"a", true, 31s}, {"b", true, 40s}}, "c") == 1U);
    CHECK(choose_eviction(Uses{{"a", true, 40s}, {"b", false, 2s}, {"b", false, 1s}}, "c") == 1U);
    // A client that has only just connected may lose its place only to its own address.
    CHECK_FALSE(choose_eviction(Uses{{"a", false, 10ms}}, "c"));
    CHECK(choose_eviction(Uses{{"a", false, 10ms}}, "a") == 0U);

    const Uses greedy{{"a", true, 20s}, {"b", true, 1s}, {"b", true, 2s}, {"b", true, 0s}};
    CHECK(choose_eviction(greedy, "c") == 2U);
    CHECK(choose_eviction(greedy, "a") == 2U);
    CHECK_FALSE(choose_eviction(greedy, "b"));
    // Otherwise two addresses would take one place from each other for ever.
    CHECK_FALSE(choose_eviction(Uses{{"a", true, 1s}, {"b", true, 1s}, {"b", true, 1s}}, "a"));
}

TEST_CASE("a client's health adds up its connections, and keeps the age of its last values") {
    ServerStatus status;
    CHECK(status.record_connection("a", serving_starts));
    CHECK_FALSE(status.record_connection("a", serving_starts));
    CHECK_FALSE(status.health(serving_starts).clients.at(0).since_last_request);
    status.record_request("a", {.data_age = 400ms}, serving_starts);
    status.record_request("a", {}, serving_starts);
    status.record_request("a", {.exception = 11}, serving_starts + 1s);
    const auto client = status.health(serving_starts + 3s).clients.at(0);
    CHECK(client.connections == 2);
    CHECK(client.requests == 3);
    CHECK(client.failures == 1);
    CHECK(client.since_last_request == 2s);
    CHECK(client.data_age == 400ms);
}

TEST_CASE("health lists only the last few clients that have left, and not for long") {
    ServerStatus status;
    status.record_connection("stays", serving_starts);
    for (int i = 100; i < 200; ++i) {
        const auto now = serving_starts + i * 1ms;
        status.record_connection(std::to_string(i), now);
        status.record_request(std::to_string(i), {}, now);
        status.record_disconnection(std::to_string(i), now);
    }
    const auto health = status.health(serving_starts + 1s);
    CHECK(health.clients.size() == 17);
    CHECK(health.clients.front().address == "184");
    CHECK(health.requests == 100);
    CHECK(status.health(serving_starts + 11min).clients.size() == 1);
}

TEST_CASE("a server logs only a few lines of each kind in ten minutes") {
    std::vector<std::string> lines;
    redirect_log([&](LogLevel level, std::string_view text) {
        if (level != LogLevel::debug) lines.emplace_back(text);
    });
    LogLimiter limiter("s");
    for (const auto* text : {"a", "a", "b", "c", "d"}) limiter.log(LogLevel::warning, "refused", text, serving_starts);
    limiter.log(LogLevel::warning, "garbage", "e", serving_starts);
    limiter.log(LogLevel::warning, "refused", "c", serving_starts + 10min);
    redirect_log({});
    CHECK(lines == std::vector<std::string>{"s: a", "s: b", "s: c", "s: e", "s: c"});
}

}  // namespace
}  // namespace meterbridge::serve
