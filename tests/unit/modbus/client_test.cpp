#include "bridge/modbus/client.h"

#include <linux/filter.h>
#include <poll.h>
#include <sys/socket.h>

#include "tests/unit/support/catch.h"

namespace meterbridge::client_test {

TEST_CASE("a write that timed out before reaching the gateway is not delivered when the network is back") {
    Endpoint endpoint{"127.0.0.1", 0};
    const auto listener = listen_tcp(endpoint);
    REQUIRE(listener);
    const auto protocol = GENERATE(modbus::Protocol::modbus_tcp, modbus::Protocol::rtu_over_tcp);
    const auto client = modbus::make_client({{protocol, "gateway", endpoint}}, 0s);
    REQUIRE_FALSE(client->open());
    REQUIRE(wait_for(listener->get(), POLLIN, steady_now() + 30s) == WaitResult::ready);
    const Descriptor gateway(accept(listener->get(), nullptr, nullptr));

    // This filter makes the kernel drop every packet for the gateway, as if its cable were unplugged.
    sock_filter bytes_to_keep{BPF_RET | BPF_K, 0, 0, 0};
    const sock_fprog filter{1, &bytes_to_keep};
    REQUIRE(setsockopt(gateway.get(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0);
    CHECK(client->transact({1, 6, 0x5000, 1, {0x5555}}, {50ms}).status == modbus::ReplyStatus::port_error);
    bytes_to_keep.k = UINT32_MAX;  // let packets through again; qemu-user cannot detach a filter
    REQUIRE(setsockopt(gateway.get(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0);

    // If the client had not discarded the write, TCP would retransmit it after 0.2 and 0.6 s, even from a closed
    // socket. Only data fails the test: on a busy machine, the client's reset might arrive after the filter was opened.
    wait_for(gateway.get(), POLLIN, steady_now() + 1s);
    uint8_t byte = 0;
    CHECK(recv(gateway.get(), &byte, 1, MSG_DONTWAIT) <= 0);
}

}  // namespace meterbridge::client_test
