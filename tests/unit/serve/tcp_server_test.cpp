// A real server on loopback, in front of a bus that the test plays.

#include <poll.h>
#include <sys/socket.h>

#include "tests/unit/support/catch.h"

#include <memory>
#include <thread>

#include "bridge/base/socket.h"
#include "bridge/serve/server.h"

namespace meterbridge::serve {
namespace {

/// Only a failing test waits this long.
constexpr Duration served_timeout = 30s;

class HeldRequests : public PassThrough {
public:
    struct Held {
        ClientRequest client;
        Respond respond;
    };

    void handle(ClientRequest request, Respond respond) override {
        queue_.push({std::move(request), std::move(respond)});
    }

    /// Waits for the next request, which must come alone.
    Held next() {
        auto held = queue_.take(steady_now() + served_timeout);
        REQUIRE(held.size() == 1);
        return held.front();
    }

private:
    Queue<Held> queue_{0};
};

class ServedClient {
public:
    explicit ServedClient(const Endpoint& endpoint)
        : socket_(connect_tcp(endpoint, steady_now() + served_timeout).value()) {}

    void send(const modbus::Bytes& bytes) const {
        REQUIRE(::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes));
    }

    /// Fewer bytes if the server closes the connection.
    modbus::Bytes receive(size_t size) const {
        modbus::Bytes bytes;
        for (uint8_t byte = 0; bytes.size() < size; bytes.push_back(byte)) {
            REQUIRE(wait_for(socket_.get(), POLLIN, steady_now() + served_timeout) == WaitResult::ready);
            if (recv(socket_.get(), &byte, 1, 0) != 1) break;
        }
        return bytes;
    }

    void expect(const modbus::Bytes& bytes) const { CHECK(receive(bytes.size()) == bytes); }
    void stop_sending() const { shutdown(socket_.get(), SHUT_WR); }

private:
    Descriptor socket_;
};

struct ServedBusFixture {
    static std::shared_ptr<const Units> units_with(std::shared_ptr<PassThrough> pass_through) {
        return std::make_shared<Units>(Units{{}, std::move(pass_through)});
    }

    Endpoint endpoint{"127.0.0.1", 0};
    Descriptor reserved_port = bind_tcp(endpoint).value();
    std::shared_ptr<HeldRequests> bus = std::make_shared<HeldRequests>();
    std::unique_ptr<Server> server =
        std::make_unique<Server>("test", config::ServerLink{.listen = endpoint}, units_with(bus));

    ServedClient connect() const {
        const auto deadline = steady_now() + served_timeout;
        while (!server->health().is_open && steady_now() < deadline) std::this_thread::yield();
        return ServedClient(endpoint);
    }
};

TEST_CASE_METHOD(ServedBusFixture, "a TCP server's replies are those of the specification's examples") {
    const auto client = connect();
    const auto check = [&](modbus::Bytes request, const Answer& answer, modbus::Bytes reply) {
        for (auto* pdu : {&request, &reply})
            pdu->insert(pdu->begin(), {0xAB, 0xCD, 0, 0, 0, static_cast<uint8_t>(pdu->size() + 1), 250});
        client.send(request);
        bus->next().respond(answer);
        client.expect(reply);
    };
    // Modbus application protocol V1.1b3, sections 6.1 to 6.12 and 7.
    check({1, 0, 0x13, 0, 0x13}, {.words = {1, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1}},
          {1, 3, 0xCD, 0x6B, 0x05});
    check({3, 0, 0x6B, 0, 3}, {.words = {555, 0, 100}}, {3, 6, 0x02, 0x2B, 0, 0, 0, 0x64});
    check({4, 0, 8, 0, 1}, {.words = {10}}, {4, 2, 0, 0x0A});
    check({5, 0, 0xAC, 0xFF, 0}, {}, {5, 0, 0xAC, 0xFF, 0});
    check({6, 0, 1, 0, 3}, {}, {6, 0, 1, 0, 3});
    check({15, 0, 0x13, 0, 0x0A, 2, 0xCD, 1}, {}, {15, 0, 0x13, 0, 0x0A});
    check({16, 0, 1, 0, 2, 4, 0, 0x0A, 1, 2}, {}, {16, 0, 1, 0, 2});
    check({1, 0x04, 0xA1, 0, 1}, {.exception = 2}, {0x81, 2});
    // The last address, a vendor's own exception and coil value, and an answer that lacks a value.
    check({3, 0xFF, 0xFF, 0, 1}, {.words = {7}}, {3, 2, 0, 7});
    check({3, 0, 0, 0, 1}, {.exception = 0x55}, {0x83, 0x55});
    check({5, 0, 0, 0x55, 0}, {}, {5, 0, 0, 0x55, 0});
    check({3, 0, 0, 0, 2}, {.words = {7}}, {0x83, 4});
}

TEST_CASE_METHOD(ServedBusFixture,
                 "the wait behind a connection's other requests counts for a write, but not for a read") {
    const auto client = connect();
    modbus::Bytes requests;
    for (const uint8_t function : modbus::Bytes{3, 3, 6})
        requests.insert(requests.end(), {0, 1, 0, 0, 0, 6, 1, function, 0, 0, 0, 1});
    client.send(requests);
    const auto first = bus->next();
    const auto answered_at = steady_now();
    first.respond({.words = {1}});
    const auto read = bus->next();
    CHECK(read.client.received_at >= answered_at);
    read.respond({.words = {1}});
    CHECK(bus->next().client.received_at <= answered_at);
}

TEST_CASE_METHOD(ServedBusFixture, "a connection's requests reach the bus one at a time, and are answered in order") {
    const auto client = connect();
    modbus::Bytes requests;
    for (uint8_t i = 0; i < 100; ++i) {
        const uint8_t function = i % 2 == 0 ? 3 : 0xC1;
        requests.insert(requests.end(), {0, i, 0, 0, 0, 6, 1, function, 0, i, 0, 1});
    }
    client.send(requests);
    for (uint8_t i = 0; i < 100; i += 2) {
        const auto held = bus->next();
        CHECK(held.client.request.address == i);
        CHECK(held.client.client == "127.0.0.1");
        held.respond({.words = {i}});
        client.expect({0, i, 0, 0, 0, 5, 1, 3, 2, 0, i});
        client.expect({0, static_cast<uint8_t>(i + 1), 0, 0, 0, 3, 1, 0xC1, 1});
    }
    CHECK(server->health().requests == 100);
    CHECK(server->health().failures == 50);
}

TEST_CASE_METHOD(ServedBusFixture, "the bus learns that a client has left, and its late answer goes to nobody") {
    const modbus::Bytes request{0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1};
    const auto leaver = connect();
    leaver.send(request);
    const auto abandoned = bus->next();
    CHECK_FALSE(*abandoned.client.client_has_left);
    leaver.stop_sending();
    CHECK(leaver.receive(1).empty());
    CHECK(*abandoned.client.client_has_left);

    const auto client = connect();
    client.send(request);
    const auto held = bus->next();
    abandoned.respond({.words = {1}});
    held.respond({.words = {2}});
    client.expect({0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 2});
}

TEST_CASE_METHOD(ServedBusFixture, "a request that is with the bus survives a reload, and may outlive the server") {
    const modbus::Bytes request{0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1};
    const auto client = connect();
    client.send(request);
    const auto before = bus->next();
    const auto next_bus = std::make_shared<HeldRequests>();
    server->set_units(units_with(next_bus));
    before.respond({.words = {1}});
    client.expect({0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 1});

    client.send(request);
    const auto after = next_bus->next();
    server.reset();
    CHECK(*after.client.client_has_left);
    after.respond({.words = {2}});
    CHECK(client.receive(1).empty());
}

}  // namespace
}  // namespace meterbridge::serve
