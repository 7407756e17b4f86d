#include "bridge/mqtt/connection_monitor.h"

#include "tests/unit/support/catch.h"

namespace meterbridge::connection_monitor_test {

TEST_CASE("commands are too old after a stall, until the connection has carried packets for a second") {
    mqtt::ConnectionMonitor monitor;
    Instant now;
    monitor.start(now);
    const auto is_fresh_after = [&](Duration silence) {
        now += silence;
        return monitor.packet_received(now) > now;
    };
    CHECK(is_fresh_after(4999ms));
    CHECK_FALSE(is_fresh_after(5s));
    SECTION("with packets following closely") {
        for (int packet = 1; packet < 10; ++packet) CHECK_FALSE(is_fresh_after(100ms));
        CHECK(is_fresh_after(100ms));
    }
    SECTION("with a second stall") {
        CHECK_FALSE(is_fresh_after(3s));
        CHECK_FALSE(is_fresh_after(400ms));
        CHECK(is_fresh_after(400ms));
    }
}

TEST_CASE("a short stall counts against the five seconds of the commands that follow it") {
    mqtt::ConnectionMonitor monitor;
    Instant now;
    monitor.start(now);
    const auto life_after = [&](Duration silence) {
        now += silence;
        return monitor.packet_received(now) - now;
    };
    CHECK(life_after(600ms) == 5s);
    CHECK(life_after(4500ms) == 500ms);
    CHECK(life_after(1ms) == 500ms);
    SECTION("until the connection carries packets again") {
        CHECK(life_after(600ms) == 500ms);
        CHECK(life_after(600ms) == 500ms);
        CHECK(life_after(600ms) == 5s);
    }
    SECTION("and a link that is always slow costs only its own delay") {
        for (int beat = 0; beat < 10; ++beat) life_after(1500ms);
        CHECK(life_after(1500ms) == 3500ms);
    }
}

}  // namespace meterbridge::connection_monitor_test
