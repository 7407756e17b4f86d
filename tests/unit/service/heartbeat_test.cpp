// On a quiet connection, the bridge sends an UNSUBSCRIBE as a heartbeat. The answers let the bridge tell a stall,
// which makes commands old, from an ordinary lack of traffic.

#include <algorithm>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::heartbeat_test {

namespace {

using fake::one_meter;
using fake::SimulatedSite;

std::string meter_with_relay(const std::string& allow, const std::string& interval) {
    return one_meter("pattern-meter", fmt::format("allow: [{}], poll: {{all: off, live: {}}}", allow, interval)) +
           "mappings: [tests/integration/mappings]\n";
}

std::vector<Instant> heartbeat_times(const SimulatedSite& site) {
    std::vector<Instant> times;
    for (const auto& [time, filter] : site.broker.unsubscribes) {
        if (filter.topic == "meterbridge/bridge/heartbeat") times.push_back(time);
    }
    return times;
}

/// Runs until the broker gets the next health message. The one after that is sent 10 s later.
void run_until_health(const SimulatedSite& site) {
    const auto before = site.messages("bridge/health").size();
    site.run_until([&] { return site.messages("bridge/health").size() > before; });
}

bool will_was_published(const SimulatedSite& site) {
    return std::ranges::any_of(site.broker.messages, [](const fake::BrokerMessage& seen) {
        return seen.message.topic == "meterbridge/bridge/availability" && seen.message.payload == "offline";
    });
}

}  // namespace

TEST_CASE("a read-only bridge sends no heartbeats") {
    SimulatedSite site(meter_with_relay("", "1m"));
    site.start();
    site.run_for(1h);
    CHECK(site.messages("main/state/live").size() == 61);
    CHECK(heartbeat_times(site).empty());
    CHECK_FALSE(will_was_published(site));
}

TEST_CASE("a bridge that may switch a relay sends at most one heartbeat in 2 s") {
    SimulatedSite site(meter_with_relay("control", "1m"));
    site.start();
    site.run_for(10min);
    const auto times = heartbeat_times(site);
    CHECK(times.size() >= 236);  // four fit between two health messages, except in the first 10 s
    CHECK(std::ranges::adjacent_find(times, [](Instant first, Instant second) { return second - first < 2s; }) ==
          times.end());
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
}

TEST_CASE("no heartbeat is sent while acknowledgements come more often than every 2 s") {
    SimulatedSite site(meter_with_relay("control", "1900ms"));
    site.start();
    site.run_for(10min);
    CHECK(heartbeat_times(site).empty());
}

TEST_CASE("the connection to a frozen broker is dropped when an answer is overdue by the keepalive") {
    const std::string allow = GENERATE("", "control");
    const bool beyond_keepalive = GENERATE(false, true);
    CAPTURE(allow, beyond_keepalive);
    SimulatedSite site(meter_with_relay(allow, "1h") + "mqtt: {url: mqtt://simulated, keepalive: 30s}");
    site.start();
    site.run_for(1min);
    run_until_health(site);
    site.run_for(10s - 10ms);
    site.broker.freeze();  // the next health message is the first packet without an answer
    site.run_for(beyond_keepalive ? 30s + 20ms : 30s - 20ms);
    site.broker.resume();
    site.run_for(5s);
    CHECK(will_was_published(site) == beyond_keepalive);
    CHECK(site.retained("bridge/availability") == "online");
}

TEST_CASE("a command works immediately after a reload that first allows writes") {
    SimulatedSite site(meter_with_relay("", "1h"));
    site.start();
    site.run_for(1min);
    run_until_health(site);
    site.run_for(9s);  // a bridge that sends heartbeats would take this silence for a stall, and refuse the command
    site.configure(meter_with_relay("control", "1h"));
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
    CHECK(site.meter_value("main", "relay_1") == "true");
    site.run_for(5s);
    CHECK_FALSE(heartbeat_times(site).empty());
}

}  // namespace meterbridge::heartbeat_test
