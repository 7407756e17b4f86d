// A message that the broker refuses has not been delivered.

#include <algorithm>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::refusal_test {

namespace {

using fake::Json;
using fake::one_meter;
using fake::SimulatedSite;

std::string meter(const std::string& sections = "") {
    return one_meter("pattern-meter", "poll: {all: off, live: 1s}") + "mappings: [tests/integration/mappings]\n" +
           sections;
}

/// Makes the broker refuse every topic that contains `part`. Returns the count of its refusals.
std::shared_ptr<int> deny(SimulatedSite& site, const std::string& part) {
    auto refusals = std::make_shared<int>();
    site.broker.refuses = [=](const mqtt::OutgoingMessage& message) {
        const bool denied = message.topic.find(part) != std::string::npos;
        *refusals += denied ? 1 : 0;
        return denied;
    };
    return refusals;
}

/// Leaves about one reading for each second in the backlog.
void run_outage(SimulatedSite& site, Duration length) {
    site.broker.stop();
    site.run_for(length);
    site.broker.start();
}

Json health(const SimulatedSite& site) { return Json::parse(site.retained("bridge/health")); }

}  // namespace

TEST_CASE("a refused backlog is kept, holds no event up, and is delivered in order once it is allowed") {
    const std::string trouble = GENERATE("none", "restart", "full disk");
    CAPTURE(trouble);
    SimulatedSite site(meter());
    site.start();
    const auto refusals = deny(site, "/backlog/");
    site.disk.full = trouble == "full disk";
    run_outage(site, 150s);
    site.run_for(15s);
    const size_t stored = health(site)["backlog"]["messages"];
    CHECK(stored >= 149);
    CHECK(site.log_lines("refuses meterbridge/main/backlog/live (not authorized); let this user publish to "
                         "meterbridge/+/backlog/#")
              .size() == 1);
    if (trouble != "full disk") {
        CHECK(site.command("main", "relay_1", R"({"value": "ON", "for": "1s"})")["ok"] == true);
        site.run_for(2s);
        CHECK(site.messages("main/event").size() == 1);
    }
    if (trouble == "restart") {
        site.crash();
        site.start();
    }

    *refusals = 0;
    site.run_for(1min);
    CHECK(*refusals <= 12);
    site.broker.refuses = nullptr;
    site.run_for(41s);
    const auto delivered = site.messages("main/backlog/live");
    CHECK(delivered.size() == stored);
    CHECK(
        std::ranges::is_sorted(delivered, {}, [](const Json& reading) { return reading["time"].get<std::string>(); }));
    CHECK(health(site)["backlog"]["messages"] == 0);
    CHECK(health(site)["backlog"]["dropped"] == 0);
    CHECK(health(site)["dropped_messages"] == 0);
}

TEST_CASE("one message that the broker never takes does not keep the rest of its topic from being delivered") {
    SimulatedSite site(meter());
    site.start();
    std::string first;
    site.broker.refuses = [&](const mqtt::OutgoingMessage& message) {
        if (first.empty() && message.topic.ends_with("/backlog/live")) first = message.payload;
        return message.payload == first;
    };
    run_outage(site, 250s);
    site.run_for(15s);
    CHECK(site.messages("main/backlog/live").size() >= 248);
    CHECK(health(site)["backlog"]["messages"] == 1);
}

TEST_CASE("a refused backlog that grows too old is counted as dropped") {
    SimulatedSite site(meter("backlog: {max_age: 1m}"));
    site.start();
    deny(site, "/backlog/");
    run_outage(site, 17s);
    site.run_for(15s);
    const int stored = health(site)["backlog"]["messages"];
    CHECK(stored >= 16);
    site.run_for(1min);
    CHECK(health(site)["backlog"]["dropped"] == stored);
}

TEST_CASE("a reading that is refused on its state topic arrives through the backlog, or is counted") {
    const bool has_backlog = GENERATE(true, false);
    SimulatedSite site(meter(has_backlog ? "" : "backlog: off"));
    site.start();
    site.run_for(500ms);
    deny(site, "/state/");
    site.run_for(5s);
    site.broker.refuses = nullptr;
    site.run_for(10s);
    CHECK(site.messages("main/backlog/live").size() == (has_backlog ? 5 : 0));
    CHECK(health(site)["dropped_messages"] == (has_backlog ? 0 : 5));
}

TEST_CASE("a refused result is sent again, and is counted if it has to be given up") {
    const bool is_allowed_in_time = GENERATE(true, false);
    SimulatedSite site(meter());
    site.start();
    deny(site, "/result");
    site.send("main", "relay_1", "ON");
    site.run_for(is_allowed_in_time ? 10s : 6min);
    site.broker.refuses = nullptr;
    site.run_for(31s);
    CHECK(site.messages("main/result").size() == (is_allowed_in_time ? 1 : 0));
    CHECK(health(site)["dropped_messages"] == (is_allowed_in_time ? 0 : 1));
}

TEST_CASE("a refused `online` is sent again, but never after the `offline` that has followed it") {
    const bool meter_dies = GENERATE(false, true);
    SimulatedSite site(meter());
    site.broker.refuses = [](const mqtt::OutgoingMessage& message) { return message.payload == "online"; };
    site.start();
    site.wire().plugged_in = !meter_dies;
    site.run_for(10s);
    site.broker.refuses = nullptr;
    site.run_for(31s);
    CHECK(site.retained("bridge/availability") == "online");
    CHECK(site.retained("main/availability") == (meter_dies ? "offline" : "online"));
}

TEST_CASE("refused discovery messages are named, and all arrive once they are allowed") {
    const std::string denied = GENERATE("homeassistant/", "homeassistant/event/", "/meterbridge-meterbridge-main/");
    CAPTURE(denied);
    SimulatedSite site(meter("homeassistant: on"));
    const auto count_entities = [&] {
        return std::ranges::count_if(site.broker.retained,
                                     [](const auto& held) { return held.first.ends_with("/config"); });
    };
    site.start();
    const auto entities = count_entities();
    deny(site, denied);
    run_outage(site, 1s);
    site.run_for(10s);
    CHECK(count_entities() < entities);
    CHECK(site.log_lines("(not authorized); let this user publish to homeassistant/#").size() == 1);
    site.broker.refuses = nullptr;
    site.run_for(32s);
    CHECK(count_entities() == entities);
}

TEST_CASE("a broker that hangs up on a denied topic still gets the rest, and gets that topic once it is allowed") {
    const std::string denied = GENERATE("/backlog/", "homeassistant/", "/meta");
    const auto denial = GENERATE(fake::Denial::hang_up, fake::Denial::refuse_and_hang_up);
    CAPTURE(denied, denial);
    SimulatedSite site(meter("homeassistant: on"));
    site.start();
    site.broker.denial = denial;
    deny(site, denied);
    run_outage(site, 5s);
    site.broker.messages.clear();
    site.run_for(2min);
    CHECK(site.messages("main/state/live").size() >= 110);
    const auto is_will = [](const fake::BrokerMessage& seen) { return seen.message.payload == "offline"; };
    CHECK(std::ranges::count_if(site.broker.messages, is_will) <= 20);
    CHECK(site.messages("main/backlog/live").empty() == (denied == "/backlog/"));
    CHECK_FALSE(site.log_lines("(it closes the connection)").empty());
    site.broker.refuses = nullptr;
    site.run_for(2min);
    CHECK(health(site)["backlog"]["messages"] == 0);
    CHECK(site.broker.retained.contains("meterbridge/main/meta"));
    CHECK(site.broker.retained.contains("homeassistant/event/meterbridge-meterbridge-main/event/config"));
}

TEST_CASE("a broker that hangs up on all topics of one device still gets those of the other") {
    SimulatedSite site(
        "homeassistant: on\nmappings: [tests/integration/mappings]\nbuses: [{name: panel, port: /dev/ttyUSB0, devices: "
        "["
        "{name: denied, model: pattern-meter, address: 2}, {name: main, model: pattern-meter, address: 1, poll: {live: "
        "1s}}]}]");
    site.broker.denial = fake::Denial::refuse_and_hang_up;
    deny(site, "denied/");
    site.start();
    site.run_for(2min);
    CHECK(site.messages("main/state/live").size() >= 100);
    CHECK(site.broker.retained.contains("homeassistant/event/meterbridge-meterbridge-main/event/config"));
}

TEST_CASE("under a limit on the message rate, every entity arrives and the traffic ends") {
    const auto denial = GENERATE(fake::Denial::refuse, fake::Denial::hang_up);
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s, energy: 1h, settings: 1h}") + "homeassistant: on");
    site.start();
    site.run_for(5s);
    const auto topics = site.broker.retained.size();
    std::deque<Instant> taken_at;
    site.broker.denial = denial;
    site.broker.refusal = {0x97, "quota exceeded"};
    site.broker.refuses = [&](const mqtt::OutgoingMessage& /*message*/) {
        std::erase_if(taken_at, [&](Instant time) { return time < site.now() - 1s; });
        if (taken_at.size() == 20) return true;
        taken_at.push_back(site.now());
        return false;
    };
    run_outage(site, 1s);
    site.run_for(90s);
    CHECK(site.broker.retained.size() == topics);
    site.broker.messages.clear();
    site.run_for(30s);
    CHECK(site.broker.messages.size() == 6 + 3);  // readings and health
}

TEST_CASE("a refused subscription is named, and is tried again") {
    SimulatedSite site(meter());
    site.broker.refuses_filter = [](const std::string& filter) { return filter.ends_with("/set/+"); };
    site.start();
    site.run_for(10s);
    CHECK(site.log_lines("refuses meterbridge/+/set/+ (not authorized); let this user subscribe").size() == 1);
    site.broker.refuses_filter = nullptr;
    site.run_for(31s);
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
}

}  // namespace meterbridge::refusal_test
