// `publish` in the running bridge: the kinds of topic, on_change, and what becomes of them when the broker fails.

#include <algorithm>
#include <filesystem>
#include <random>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::publish_test {

namespace {

using fake::Json;
using fake::SimulatedSite;

/// An SDM120 that draws 1000 W at 230 V, and has counted 100 kWh. `live` is read every 5 s, and `energy` every 30 s.
class Site : public SimulatedSite {
public:
    explicit Site(const std::string& publish, const std::string& keys = "") : SimulatedSite(yaml(publish, keys)) {
        set("active_power", 1000);
        set("voltage_l1", 230);
        set("active_energy_import", 100);
    }

    static std::string yaml(const std::string& publish, const std::string& keys = "") {
        return fake::one_meter("sdm120", keys) + "publish: " + publish + "\n";
    }
    void start_and_settle() {
        start();
        run_for(12s);
    }
    void set(const std::string& point, double value) { set_meter_value("main", point, value); }
    /// Has each power read by one poll.
    void draw(const std::vector<double>& powers) {
        for (const double watts : powers) {
            set("active_power", watts);
            run_for(5s);
        }
    }
    std::vector<Json> powers_on(const std::string& topic) const {
        std::vector<Json> powers;
        for (const auto& message : messages(topic))
            powers.push_back(message.is_object() ? message.at("active_power") : message);
        return powers;
    }
    size_t count_retained(const std::string& start) const {
        return static_cast<size_t>(std::ranges::count_if(
            broker.retained, [&](const auto& entry) { return entry.first.starts_with("meterbridge/" + start); }));
    }
};

using Powers = std::vector<Json>;

/// Each kind of topic, and where it has the active power.
const std::map<std::string, std::string> power_topics{
    {"group", "main/state/live"}, {"device", "main/state"}, {"value", "main/value/active_power"}};

std::string any_kind_of_topic() { return GENERATE(as<std::string>(), "group", "device", "value"); }

Powers without_repeats(Powers powers) {
    powers.erase(std::unique(powers.begin(), powers.end()), powers.end());
    return powers;
}

}  // namespace

TEST_CASE("the device's topic has one flat object of all groups") {
    Site site("{topics: [device]}");
    site.start_and_settle();
    const auto state = Json::parse(site.retained("main/state"));
    CHECK(state["active_power"] == 1000);
    CHECK(state["active_energy_import"] == 100);
    CHECK(state["active_energy_import_continuous"] == 100);
    CHECK(state["serial_number"] == 21120001);
    CHECK(state["time"] > site.messages("main/state").front()["time"]);
    CHECK(site.count_retained("main/state/") + site.count_retained("main/value/") == 0);
    CHECK(Json::parse(site.retained("main/meta"))["topics"] == Json::array({"device"}));

    site.wire().plugged_in = false;
    site.run_for(20s);
    const auto offline = Json::parse(site.retained("main/state"));
    CHECK(offline.size() == state.size());
    CHECK(std::ranges::count(offline, Json()) == std::ssize(offline) - 1);
}

TEST_CASE("a value topic has the bare value, and null while it is unknown") {
    SimulatedSite site(fake::one_meter("pm40", "publish: {topics: [value]}"));
    site.set_meter_value("main", "voltage_l1", 230.1);
    site.start();
    site.run_for(10s);
    CHECK(site.retained("main/value/voltage_l1") == "230.1");
    CHECK(site.retained("main/value/relay_1") == "false");
    CHECK(site.retained("main/value/software_version") == "1.01");
    CHECK(site.retained("main/value/clock").starts_with("20"));
    CHECK(site.retained("main/state/live").empty());

    CHECK(site.retained("main/value/alarm") == "false");
    site.set_meter_value("main", "alarm_1_over_current", true);
    site.run_for(3s);
    CHECK(site.retained("main/value/alarm") == "true");

    site.wire().plugged_in = false;
    site.run_for(20s);
    for (const auto* point : {"voltage_l1", "relay_1", "software_version", "alarm"})
        CHECK(site.retained(std::string("main/value/") + point) == "null");
}

TEST_CASE("a deadband is measured from the last published value, so a slow drift is published too") {
    const auto kind = any_kind_of_topic();
    Site site("{topics: " + kind + ", on_change: true, deadband: {W: 10}}");
    site.start_and_settle();
    site.broker.messages.clear();
    site.draw({1004, 1008, 1012, 1016, 1003, 1002, 1502, 1502});
    CHECK(site.powers_on(power_topics.at(kind)) == Powers{1012, 1002, 1502});
}

TEST_CASE("a JSON message is always one whole reading, while value topics are held back one by one") {
    Site site("{topics: [group, value], on_change: true, deadband: {W: 10}}");
    site.start_and_settle();
    site.set("voltage_l1", 231);
    site.draw({1004});
    CHECK(site.state("main", "live")["active_power"] == 1004);
    CHECK(site.retained("main/value/voltage_l1") == "231");
    CHECK(site.retained("main/value/active_power") == "1000");
}

TEST_CASE("a change to or from null is published whatever the deadband") {
    const auto kind = any_kind_of_topic();
    Site site("{topics: " + kind + ", on_change: true, deadband: {W: 99999}}");
    site.start_and_settle();
    site.broker.messages.clear();
    site.wire().plugged_in = false;
    site.run_for(20s);
    site.wire().plugged_in = true;
    site.run_for(1min);
    CHECK(without_repeats(site.powers_on(power_topics.at(kind))) == Powers{nullptr, 1000});
}

TEST_CASE("no reading is held back beyond the heartbeat, even if the next poll comes later") {
    Site site("{topics: [group, value], on_change: true, heartbeat: 5m, deadband: {kWh: 1}}", "poll: {energy: 4m}");
    site.start_and_settle();
    site.set("active_energy_import", 100.25);
    site.run_for(4min + 30s);
    CHECK(site.retained("main/value/active_energy_import_continuous") == "100");
    CHECK(site.messages("main/state/live").size() == 1);
    site.run_for(25s);
    CHECK(site.retained("main/value/active_energy_import_continuous") == "100.25");
    CHECK(site.state("main", "totals")["active_energy_import_continuous"] == 100.25);
    CHECK(site.messages("main/state/live").size() == 2);
    site.run_for(20min);
    CHECK(site.messages("main/value/voltage_l1").size() == 6);
    CHECK(site.messages("main/state/info").size() == 1);  // it is read only once
}

TEST_CASE("a request and a command are answered with a reading, even within the deadband") {
    SimulatedSite site(fake::one_meter(
        "pm40", "allow: [settings], publish: {topics: [group, value], on_change: true, deadband: {'*': 99999}}"));
    site.start();
    site.run_for(10s);
    site.broker.messages.clear();
    site.broker.publish("meterbridge/main/get/live", "");
    CHECK(site.command("main", "ct_ratio", "7")["ok"] == true);
    site.run_for(20s);
    CHECK(site.messages("main/state/live").size() == 1);
    CHECK(site.messages("main/value/frequency").size() == 1);
    CHECK(site.retained("main/value/ct_ratio") == "7");
}

TEST_CASE("the changes during a broker's outage go to the backlog by group, and then all values are published again") {
    const auto kind = any_kind_of_topic();
    Site site("{topics: " + kind + ", on_change: true, deadband: {W: 10}}");
    site.start_and_settle();
    const auto retained_before = site.count_retained("main/");
    site.broker.stop();
    site.draw({1001, 2000, 2001, 3000, 3001});
    site.broker.start();
    site.run_for(20s);
    CHECK(site.powers_on("main/backlog/live") == Powers{2000, 3000});
    CHECK(site.messages("main/backlog/live").at(0)["voltage_l1"] == 230);
    CHECK_FALSE(site.messages("main/backlog/live").at(0).contains("serial_number"));
    CHECK(site.powers_on(power_topics.at(kind)).back() == 3001);
    CHECK(site.count_retained("main/") == retained_before);
}

TEST_CASE("a reading goes to the backlog only if the broker lacks it") {
    const auto topics = GENERATE(as<std::string>(), "[device]", "[value]", "[group, device, value]");
    Site site("{topics: " + topics + "}");
    site.start_and_settle();
    site.draw({1, 2, 3});
    CHECK(site.messages("main/backlog/live").empty());

    site.broker.refuses = [](const mqtt::OutgoingMessage& message) { return message.topic.ends_with("/frequency"); };
    site.draw({4});
    site.broker.refuses = nullptr;
    site.draw({5, 6});
    CHECK(site.powers_on("main/backlog/live") == (topics == "[value]" ? Powers{4} : Powers()));
}

TEST_CASE("a value that changes while the broker is frozen is right afterwards") {
    const auto kind = any_kind_of_topic();
    Site site("{topics: " + kind + ", on_change: true}");
    site.broker.limits.window = 1;
    site.start_and_settle();
    site.broker.freeze();
    site.draw({1, 2, 3});
    site.broker.resume();
    site.run_for(10s);
    CHECK(site.powers_on(power_topics.at(kind)).back() == 3);
    const auto backlog = site.powers_on("main/backlog/live");
    CHECK(std::ranges::count(backlog, Json(2)) == 1);
}

TEST_CASE("on a link that is too slow for the value topics, each still gets its turn, and nothing else is held up") {
    SimulatedSite site(fake::one_meter("sdm630", "poll: {live: 1s}, publish: {topics: [group, value]}") +
                       "homeassistant: on\n");
    site.broker.latency = 300ms;  // 15 messages a second can wait, and the meter makes over 30
    site.start();
    site.run_for(1min);
    CHECK(site.broker.retained.contains("homeassistant/event/meterbridge-meterbridge-main/event/config"));
    site.broker.messages.clear();
    site.set_meter_value("main", "frequency", 49.5);
    site.set_meter_value("main", "voltage_l1", 222.0);
    site.run_for(20s);
    CHECK(site.retained("main/value/frequency") == "49.5");
    CHECK(site.retained("main/value/voltage_l1") == "222");
    CHECK(site.messages("main/state/live").size() >= 19);
    CHECK(site.messages("main/backlog/live").empty());
}

TEST_CASE("whatever the broker does, no step of the load is lost, and all topics end up with the last") {
    const auto topics = GENERATE(as<std::string>(), "[group]", "[device]", "[value]", "[group, device, value]");
    std::mt19937 random(GENERATE(range(1U, 9U)));
    Site site("{topics: " + topics + ", on_change: true, heartbeat: 24h, deadband: {W: 10}}");
    site.start_and_settle();
    const auto refuse_readings = [](const mqtt::OutgoingMessage& message) {
        return message.topic.find("/state") != std::string::npos || message.topic.find("/value/") != std::string::npos;
    };
    const std::vector<std::function<void()>> changes{[&] { site.broker.stop(); },
                                                     [&] { site.broker.start(); },
                                                     [&] { site.broker.freeze(); },
                                                     [&] { site.broker.resume(); },
                                                     [&] { site.broker.break_connection(); },
                                                     [&] { site.broker.latency = 400ms; },
                                                     [&] { site.broker.latency = 1ms; },
                                                     [&] { site.broker.refuses = refuse_readings; },
                                                     [&] { site.broker.refuses = nullptr; }};
    std::set<Json> steps;
    for (int watts = 1100; watts <= 3000; watts += 100) {
        changes.at(random() % changes.size())();
        site.draw({static_cast<double>(watts)});
        steps.insert(watts);
    }
    site.broker.refuses = nullptr;
    site.broker.start();
    site.broker.resume();
    site.run_for(2min);

    for (const auto& watts : site.powers_on("main/backlog/live")) steps.erase(watts);
    for (const auto& [kind, topic] : power_topics) {
        if (topics.find(kind) == std::string::npos) continue;
        for (const auto& watts : site.powers_on(topic)) steps.erase(watts);
        const auto last = Json::parse(site.retained(topic));
        CHECK((kind == "value" ? last : last["active_power"]) == 3000);
    }
    CHECK(steps.empty());
}

TEST_CASE("a reload publishes on the new topics at once, and clears the old ones") {
    Site site("{topics: [group]}");
    site.start_and_settle();
    site.configure(Site::yaml("{topics: [device, value], on_change: true}"));
    site.run_for(500ms);
    CHECK(site.retained("main/value/serial_number") == "21120001");
    CHECK(site.messages("main/state").at(0)["active_energy_import"] == 100);
    CHECK(site.log_lines("1 of 1 buses kept polling").size() == 1);
    site.run_for(8s);
    CHECK(site.count_retained("main/state/") == 0);

    site.broker.publish("meterbridge/main/value/price", "0.32", true);  // another program's
    site.stop();
    site.configure(Site::yaml("{topics: [value]}", "only: [active_power]"));
    site.start_and_settle();
    CHECK(site.count_retained("main/state") == 0);
    CHECK(site.count_retained("main/value/") == 2);
    CHECK(site.retained("main/value/price") == "0.32");
}

TEST_CASE("a removed device's topics of all kinds are cleared, even if the store was lost") {
    const std::string computed = "computed: [{name: house, sum: [main]}]\n";
    Site site("{topics: [group, device, value]}");
    site.configure(Site::yaml("{topics: [group, device, value]}") + computed);
    site.start_and_settle();
    CHECK(site.retained("house/value/active_power") == "1000");
    site.stop();
    if (GENERATE(false, true)) std::filesystem::remove_all(site.disk.folder());
    site.configure(Site::yaml("{}"));
    site.start_and_settle();
    CHECK(site.count_retained("house/") == 0);
}

TEST_CASE("topics that are no longer chosen are cleared, even if the store was lost at the same time") {
    Site site("{topics: [device, value]}");
    site.start_and_settle();
    site.stop();
    std::filesystem::remove_all(site.disk.folder());
    const bool keeps_values = GENERATE(false, true);
    site.configure(Site::yaml(keeps_values ? "{topics: [value]}" : "{}", "only: [active_power]"));
    site.start_and_settle();
    CHECK(site.retained("main/state").empty());
    CHECK(site.count_retained("main/value/") == (keeps_values ? 1 : 0));
}

TEST_CASE("without the store and the copy of the counters, the continuous value goes on from any kind of topic") {
    const auto kind = any_kind_of_topic();
    const auto publish = "{topics: " + kind + "}";
    Site site(publish);
    site.start_and_settle();
    site.configure(Site::yaml(publish, "multiply: {current: 40}"));
    site.run_for(2min);
    site.crash();
    std::filesystem::remove_all(site.disk.folder());
    site.broker.retained.erase("meterbridge/main/counters");
    site.configure(Site::yaml("{topics: [value, " + kind + "]}", "multiply: {current: 40}"));
    site.start_and_settle();
    CHECK(site.retained("main/value/active_energy_import") == "4000");
    CHECK(site.retained("main/value/active_energy_import_continuous") == "100");
}

}  // namespace meterbridge::publish_test
