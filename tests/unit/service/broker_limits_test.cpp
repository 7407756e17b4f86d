// The limits that a broker can state in its CONNACK packet (MQTT 5, section 3.2.2.3).

#include <algorithm>

#include "bridge/mqtt/packet_size.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::broker_limits_test {

namespace {

using fake::one_meter;
using fake::SimulatedSite;

std::string meter() {
    return one_meter("pm40", "poll: {all: off, live: 5s, energy: 5s, info: 1h}") + "homeassistant: on\n";
}

Instant last_on(const SimulatedSite& site, const std::string& ending) {
    Instant last;
    for (const auto& [time, message] : site.broker.messages) {
        if (message.topic.ends_with(ending)) last = time;
    }
    return last;
}

}  // namespace

TEST_CASE("a PUBLISH packet's size has its header, topic, packet id and properties") {
    CHECK(mqtt::packet_size({"a/b", "xy", false, 0}) == 2 + 5 + 1 + 2);
    CHECK(mqtt::packet_size({"a/b", "xy", false, 1, "id"}) == 2 + 5 + 2 + 6 + 2);
    // The remaining length takes a second byte from 128, and a third from 16,384.
    CHECK(mqtt::packet_size({"a/b", std::string(121, 'x'), false, 0}) == 2 + 127);
    CHECK(mqtt::packet_size({"a/b", std::string(122, 'x'), false, 0}) == 3 + 128);
    CHECK(mqtt::packet_size({"a/b", std::string(16378, 'x'), false, 0}) == 4 + 16384);
}

TEST_CASE("readings, entities, commands and the backlog work within any limit, which is named once") {
    const auto [limits, words] = GENERATE(table<mqtt::BrokerLimits, std::string>({
        {{.max_qos = 0}, "allows only QoS 0"},
        {{.max_packet_bytes = 2000}, "meterbridge/main/meta is not published"},
        {{.can_retain = false}, "cannot retain"},
        {{.has_wildcards = false}, "allows no wildcards"},
    }));
    CAPTURE(words);
    SimulatedSite site(meter());
    site.broker.limits = limits;
    site.start();
    site.run_for(5s);
    site.broker.stop();
    site.run_for(10s);
    site.broker.start();
    site.run_for(5s);
    CHECK(site.messages("main/backlog/live").size() == 2);
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
    site.broker.publish("meterbridge/main/get/quality", "");
    site.run_for(1s);
    CHECK(site.messages("main/state/quality").size() == 1);
    CHECK(site.messages("main/state/totals").back()["active_energy_import_continuous"] == 12000);
    CHECK(last_on(site, "/voltage_l1/config") > Instant());
    CHECK(site.broker.limits_broken == 0);
    CHECK(site.log_lines(words).size() == 1);
}

TEST_CASE("without retain, Home Assistant gets availability and states after it has had time to subscribe") {
    const bool is_configured = GENERATE(false, true);
    SimulatedSite site(meter() + (is_configured ? "mqtt: {url: mqtt://simulated, retain: false}" : ""));
    site.broker.limits.can_retain = is_configured;
    site.start();
    site.run_for(10s);
    const auto started_at = site.now();
    site.broker.publish("homeassistant/status", "online");
    site.run_for(7s);
    const auto announced_at = last_on(site, "/config");
    CHECK(announced_at > started_at);
    for (const auto* topic : {"bridge/availability", "main/availability", "main/state/info"})
        CHECK(last_on(site, topic) > announced_at + 2s);
    site.run_for(1min);
    CHECK(last_on(site, "/config") > started_at + 59s);  // in case it was still too busy to subscribe
    CHECK(site.broker.retained.empty());
}

}  // namespace meterbridge::broker_limits_test
