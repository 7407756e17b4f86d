// The reason codes are those of MQTT 5, section 3.2.2.2, and of MQTT 3.1.1, section 3.2.2.3.

#include "bridge/mqtt/connect_negotiation.h"

#include "tests/unit/support/catch.h"

namespace meterbridge::connect_negotiation_test {

namespace {

struct Fixture {
    mqtt::ConnectNegotiation negotiate() const { return {options, url}; }

    mqtt::ClientOptions options{.will = {"site/bridge/availability", "offline", true, 1}};
    config::BrokerUrl url;
};

mqtt::Refusal hang_up() { return {-1, "TCP connect completion failure"}; }

}  // namespace

TEST_CASE("a will that the broker cannot take is asked for with less, and MQTT 5 is kept") {
    const Fixture test;
    auto negotiation = test.negotiate();
    negotiation.refused({0x9A, "retain not supported"});
    negotiation.refused({0x9B, "qos not supported"});
    CHECK_FALSE(negotiation.has_failed());
    CHECK(negotiation.request().mqtt5);
    CHECK_FALSE(negotiation.request().will.retain);
    CHECK(negotiation.request().will.qos == 0);
    CHECK(negotiation.problem().empty());
}

TEST_CASE("retain: true fails on a broker that cannot retain, however the broker says so") {
    Fixture test;
    test.options.settings.retain = true;
    auto negotiation = test.negotiate();
    SECTION("by refusing the will") { negotiation.refused({0x9A, "retain not supported"}); }
    SECTION("in its limits") { CHECK_FALSE(negotiation.accept({.can_retain = false}, std::nullopt)); }
    CHECK(negotiation.has_failed());
    CHECK_THAT(negotiation.problem(), Catch::Contains("cannot retain") && Catch::Contains("mqtt.retain"));
}

TEST_CASE("the broker's keepalive is taken if it is shorter than ours") {
    const Fixture test;
    auto negotiation = test.negotiate();
    CHECK(negotiation.accept({}, 1min));
    CHECK_FALSE(negotiation.accept({}, 5s));
    CHECK_FALSE(negotiation.has_failed());
    CHECK(negotiation.request().keepalive == 5s);
    CHECK(negotiation.accept({}, 5s));
}

TEST_CASE("a fallback to MQTT 3.1.1 does not hide why MQTT 5 failed") {
    const Fixture test;
    auto negotiation = test.negotiate();
    negotiation.refused({0x8A, "banned"});
    REQUIRE_FALSE(negotiation.request().mqtt5);
    CHECK_THAT(negotiation.problem(), Catch::Contains("banned"));
    negotiation.refused(hang_up());
    CHECK(negotiation.has_failed());
    CHECK_THAT(negotiation.problem(), Catch::Contains("banned") && !Catch::Contains("TLS"));
}

TEST_CASE("a broker that is only busy is not left with MQTT 3.1.1") {
    const Fixture test;
    auto negotiation = test.negotiate();
    negotiation.refused({GENERATE(0x88, 0x89, 0x97, 0x9F), "not now"});
    CHECK(negotiation.has_failed());
    CHECK_THAT(negotiation.problem(), Catch::Contains("not now"));
}

TEST_CASE("a broker without MQTT 5 is no problem, and its own refusals are named") {
    const Fixture test;
    auto negotiation = test.negotiate();
    negotiation.refused({1, "CONNACK return code"});
    CHECK_FALSE(negotiation.request().mqtt5);
    CHECK(negotiation.problem().empty());
    negotiation.refused({2, "CONNACK return code"});
    CHECK_THAT(negotiation.problem(), Catch::Contains("identifier rejected") && Catch::Contains("mqtt.client_id"));
}

}  // namespace meterbridge::connect_negotiation_test
