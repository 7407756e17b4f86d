// Commands that were published with MQTT's retain flag.

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::retained_command_test {

namespace {

using fake::SimulatedSite;

constexpr const char* relay_topic = "meterbridge/main/set/relay_1";

std::string relay_site(const std::string& retained_commands) {
    return fake::one_meter("pm40", "poll: {all: off}") +
           "mqtt: {url: 'mqtt://simulated', retained_commands: " + retained_commands + "}";
}

}  // namespace

TEST_CASE("with refuse, a retained command fails whether it is live or replayed, and a plain one works") {
    SimulatedSite site(relay_site("refuse"));
    site.start();
    site.broker.publish(relay_topic, R"({"value": "ON", "id": 7})", true);
    site.run_for(5s);
    site.broker.break_connection();
    site.run_for(5s);
    site.broker.publish(relay_topic, "", true);
    site.run_for(5s);
    const auto results = site.messages("main/result");
    REQUIRE(results.size() == 2);
    for (const auto& result : results) CHECK((result["id"] == 7 && result["error"] == "not_allowed"));
    CHECK(site.wire().writes().empty());
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
}

TEST_CASE("by default a live command with retain is carried out once, with one warning") {
    SimulatedSite site(relay_site("ignore_replays"));
    site.start();
    site.send("main", "relay_1", "OFF");
    site.run_for(5s);
    CHECK(site.log_lines("retain").empty());
    for (const auto* payload : {"ON", "OFF", "ON"}) {
        site.broker.publish(relay_topic, payload, true);
        site.run_for(5s);
    }
    CHECK(site.wire().writes().size() == 4);
    CHECK(site.log_lines("retain").size() == 1);
    CHECK(site.log_lines("retained_commands").size() == 1);
}

}  // namespace meterbridge::retained_command_test
