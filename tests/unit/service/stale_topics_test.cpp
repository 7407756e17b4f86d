// The bridge deletes all the retained messages that it has published and no longer has, and no others.

#include <algorithm>
#include <filesystem>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::stale_topics_test {

namespace {

using fake::SimulatedSite;

/// One or two meters, `main` and `old`. `mqtt` has further keys for that section.
std::string site_with(int meters, const std::string& mqtt = "prefix: home", const std::string& homeassistant = "on") {
    return fmt::format(
        "mqtt: {{url: mqtt://simulated, {}}}\nhomeassistant: {}\nmappings: [tests/integration/mappings]\n"
        "buses: [{{name: panel, port: /dev/ttyUSB0, devices: [{{name: main, model: pattern-meter, address: 1}}{}]}}]\n",
        mqtt, homeassistant, meters == 2 ? ", {name: old, model: pattern-meter, address: 2}" : "");
}

Strings retained_topics(const SimulatedSite& site, const std::string& part = "") {
    Strings topics;
    for (const auto& [topic, payload] : site.broker.retained) {
        if (topic.find(part) != std::string::npos) topics.push_back(topic);
    }
    return topics;
}

void start_and_settle(SimulatedSite& site) {
    site.start();
    site.run_for(8s);
}

void stop_and_lose_store(SimulatedSite& site) {
    site.stop();
    std::filesystem::remove_all(site.disk.folder());
}

}  // namespace

TEST_CASE("what other programs retain under the same prefix is left alone") {
    const std::map<std::string, std::string> others{
        {"home/garage/availability", "online"},
        {"home/garage/meta", R"({"name":"garage","model":"opener"})"},
        {"home/garage/state/door", "open"},
        {"home/garage/state/status", R"({"time":"2027-03-01T11:00:00.000Z","open":true})"},
        {"home/shed/availability", "offline"},
        {"home/main/state/cost", R"({"time":"2027-03-01T11:00:00.000Z","euros":3})"},
        {"home/old/state/door", R"({"time":"2027-03-01T11:00:00.000Z","open":true})"},
        {"home/old/note", "kitchen"},
        {"homeassistant/sensor/meterbridge-home-main/cost/config", R"({"name":"Cost","uniq_id":"my_cost"})"},
        {"homeassistant/cover/garage/door/config", R"({"name":"Door"})"}};
    SimulatedSite site(site_with(2));
    site.broker.retained = others;
    start_and_settle(site);
    site.configure(site_with(1));
    site.run_for(8s);
    stop_and_lose_store(site);
    start_and_settle(site);
    for (const auto& [topic, payload] : others) CHECK(site.broker.retained[topic] == payload);
    CHECK(retained_topics(site, "old/") == Strings{"home/old/note", "home/old/state/door"});
}

TEST_CASE("a removed device's name may go to another program") {
    const bool is_cleared_first = GENERATE(false, true);
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    if (!is_cleared_first) site.stop();
    site.configure(site_with(1));
    site.run_for(8s);
    site.stop();
    site.broker.publish("home/old/availability", "online", true);
    site.broker.publish("home/old/meta", "{}", true);
    start_and_settle(site);
    CHECK(retained_topics(site, "old/") == Strings{"home/old/availability", "home/old/meta"});
}

TEST_CASE("a removal that a crash cuts short is finished, even if the store is lost as well") {
    const size_t left = GENERATE(range<size_t>(1, 6));
    const bool loses_store = GENERATE(false, true);
    CAPTURE(left, loses_store);
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    site.configure(site_with(1));
    site.run_until([&] { return retained_topics(site, "old/").size() == left; });
    site.crash();
    if (loses_store) stop_and_lose_store(site);
    start_and_settle(site);
    CHECK(retained_topics(site, "old/").empty());
}

TEST_CASE("what only the store knows of is cleared when the store opens late") {
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    site.stop();
    site.configure(site_with(1, "prefix: site"));
    site.disk.mounted = false;
    start_and_settle(site);
    REQUIRE_FALSE(retained_topics(site, "home/").empty());
    site.disk.mounted = true;
    site.run_for(2min);
    CHECK(retained_topics(site, "home/").empty());
    CHECK(site.retained("main/availability") == "online");
}

TEST_CASE("after an upgrade, the leftovers of a device that was removed earlier are cleared") {
    const bool has_only_entities = GENERATE(false, true);
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    const auto kept = retained_topics(site, "main/");
    stop_and_lose_store(site);
    if (has_only_entities) {
        std::erase_if(site.broker.retained, [](const auto& held) { return held.first.starts_with("home/old/"); });
        site.broker.retained["home/bridge/info"] = R"({"instance":"0badcafe","devices":[{"name":"main"}]})";
    }
    site.instance = "newhost1";
    site.configure(site_with(1));
    start_and_settle(site);
    CHECK(retained_topics(site, "old/").empty());
    CHECK(retained_topics(site, "main/") == kept);
}

TEST_CASE("the devices of another bridge with the same prefix are left alone") {
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    stop_and_lose_store(site);
    const auto theirs = retained_topics(site, "old/");
    site.instance = "another1";
    site.configure(site_with(1));
    SECTION("if it is online") {
        site.broker.publish("home/bridge/availability", "online", true);
        site.start();
        site.run_for(12s);
    }
    SECTION("if it has stopped, and had none of our devices") {
        site.broker.publish("home/bridge/info", R"({"instance":"0badcafe","devices":[{"name":"old"}]})", true);
        site.start();
    }
    SECTION("if it has stopped, and we were the last to run") {
        site.broker.publish("home/bridge/info", R"({"instance":"another1","devices":[{"name":"main"}]})", true);
        site.start();
    }
    SECTION("if it starts at the same time") {
        site.broker.retained.erase("home/bridge/info");
        site.broker.retained.erase("home/bridge/health");
        site.start();
        site.broker.publish("home/bridge/health", R"({"instance":"0badcafe","devices":1})", true);
    }
    site.run_for(8s);
    site.stop();
    start_and_settle(site);
    CHECK(retained_topics(site, "old/") == theirs);
}

TEST_CASE("what was published under earlier settings is cleared") {
    const bool reloads = GENERATE(false, true);
    const auto [mqtt, homeassistant] =
        GENERATE(table<std::string, std::string>({{"prefix: site", "on"},
                                                  {"prefix: home/a", "{prefix: found}"},
                                                  {"prefix: home", "{prefix: found}"},
                                                  {"prefix: home", "{enabled: false, prefix: found}"},
                                                  {"prefix: home, retain: false", "on"}}));
    CAPTURE(reloads, mqtt, homeassistant);
    Strings as_if_new;
    {
        SimulatedSite fresh(site_with(1, mqtt, homeassistant));
        start_and_settle(fresh);
        as_if_new = retained_topics(fresh);
    }
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    if (!reloads) site.stop();
    site.configure(site_with(1, mqtt, homeassistant));
    if (!reloads) site.start();
    site.run_for(8s);
    CHECK(retained_topics(site) == as_if_new);
}

TEST_CASE("under an earlier prefix, the devices of a bridge that uses it now are left alone") {
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    site.stop();
    auto theirs = retained_topics(site, "home/");
    SECTION("if it runs on a copy of our store") { site.broker.publish("home/bridge/availability", "online", true); }
    SECTION("if it does not say which devices it has") {
        site.broker.publish("home/bridge/health", R"({"instance":"another1","devices":1})", true);
    }
    SECTION("but not those that it lacks") {
        site.broker.publish("home/bridge/info", R"({"instance":"another1","devices":[{"name":"main"}]})", true);
        std::erase_if(theirs, [](const std::string& topic) { return topic.starts_with("home/old/"); });
    }
    site.configure(site_with(1, "prefix: site"));
    start_and_settle(site);
    CHECK(retained_topics(site, "home/") == theirs);
}

TEST_CASE("a device that has moved to a running bridge with the same prefix is left alone") {
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    site.stop();
    const auto theirs = retained_topics(site, "old/");
    site.broker.publish("home/bridge/availability", "online", true);
    site.configure(site_with(1));
    site.start();
    for (int round = 0; round < 3; ++round) {
        site.run_for(9s);
        site.broker.publish("home/bridge/health", R"({"instance":"another1","devices":1})", true);
    }
    CHECK(retained_topics(site, "old/") == theirs);
}

TEST_CASE("a device whose topics someone else has deleted is published again") {
    SimulatedSite site(site_with(1));
    start_and_settle(site);
    const auto before = retained_topics(site);
    for (const auto& topic : retained_topics(site, "main/")) site.broker.publish(topic, "", true);
    site.run_for(5s);
    CHECK(retained_topics(site) == before);
}

TEST_CASE("a device that was published while the disk was full is cleared too") {
    SimulatedSite site(site_with(2));
    site.configure(site_with(1));
    start_and_settle(site);
    site.disk.full = true;
    site.configure(site_with(2));
    site.run_for(3s);
    site.crash();
    site.configure(site_with(1));
    start_and_settle(site);
    CHECK(retained_topics(site, "old/").empty());
}

TEST_CASE("a removed device is cleared again if the broker goes back to an older state") {
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    const auto saved = site.broker.retained;
    site.configure(site_with(1));
    site.run_for(8s);
    site.broker.stop();
    site.broker.retained = saved;
    site.broker.start();
    site.run_for(20s);  // the broker says that a bridge is online, which could be another
    CHECK(retained_topics(site, "old/").empty());
}

TEST_CASE("a device that is put back while it is being cleared keeps all its topics") {
    const int delay_ms = GENERATE(500, 1005, 1010, 2000);
    SimulatedSite site(site_with(2));
    start_and_settle(site);
    const auto before = retained_topics(site);
    site.configure(site_with(1));
    site.run_for(delay_ms * 1ms);
    site.configure(site_with(2));
    site.run_for(8s);
    CHECK(retained_topics(site) == before);
}

}  // namespace meterbridge::stale_topics_test
