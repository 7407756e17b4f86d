#include "bridge/modbus/client.h"

#include <linux/filter.h>
#include <poll.h>
#include <sys/socket.h>

#include "tests/unit/support/catch.h"

namespace meterbridge::line_test {

TEST_CASE("a write that a gateway has not taken is withdrawn, and does not arrive when the network is back") {
    Endpoint place{"127.0.0.1", 0};
    const auto listener = listen_tcp(place);
    REQUIRE(listener);
    const auto protocol = GENERATE(modbus::Protocol::modbus_tcp, modbus::Protocol::rtu_over_tcp);
    const auto line = modbus::make_client({{protocol, "gateway", place}}, 0s);
    REQUIRE_FALSE(line->open());
    REQUIRE(wait_for(listener->get(), POLLIN, steady_now() + 30s) == Waited::ready);
    const Descriptor gateway(accept(listener->get(), nullptr, nullptr));

    // The kernel drops whatever comes for this socket, as a pulled cable would.
    sock_filter keep_bytes{BPF_RET | BPF_K, 0, 0, 0};
    const sock_fprog filter{1, &keep_bytes};
    REQUIRE(setsockopt(gateway.get(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0);
    CHECK(line->transact({1, 6, 0x5000, 1, {0x5555}}, {50ms}).status == modbus::ReplyStatus::port_error);
    keep_bytes.k = UINT32_MAX;  // qemu-user cannot detach a filter
    REQUIRE(setsockopt(gateway.get(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0);

    // A socket that is open, or merely closed, sends it again after 0.2 and 0.6 s.
    CHECK(wait_for(gateway.get(), POLLIN, steady_now() + 1s) == Waited::timeout);
}

}  // namespace meterbridge::line_test
