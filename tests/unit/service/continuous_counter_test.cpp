// The continuous value survives crashes, reloads, upgrades and the loss of the store.

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::continuous_counter_test {

namespace {

using fake::Json;
using fake::SimulatedSite;

constexpr const char* import_counter = "active_energy_import";

std::string pzem() { return fake::one_meter("pzem-016", "poll: {settings: off}"); }

Json continuous(const SimulatedSite& site) {
    return site.state("main", "totals").at("active_energy_import_continuous");
}

/// Every continuous value that has been published, without repeats and nulls.
std::vector<double> continuous_history(const SimulatedSite& site) {
    std::vector<double> values;
    for (const auto& totals : site.messages("main/state/totals")) {
        const auto& value = totals.at("active_energy_import_continuous");
        if (!value.is_null() && (values.empty() || value != values.back())) values.push_back(value);
    }
    return values;
}

void show(SimulatedSite& site, double kwh, Duration time = 6min) {
    site.set_meter_value("main", import_counter, kwh);
    site.run_for(time);
}

/// Starts the bridge on a meter at 5000 kWh, and replaces that with one at 10 kWh.
void start_with_offset(SimulatedSite& site) {
    site.set_meter_value("main", import_counter, 5000.0);
    site.start();
    site.run_for(1min);
    show(site, 10);
    REQUIRE(site.state("main", "energy")[import_counter] == 10);
    REQUIRE(continuous(site) == 5000);
}

}  // namespace

TEST_CASE("totals are published with every energy reading, and start equal to the meter's reading") {
    SimulatedSite site(pzem());
    site.set_meter_value("main", import_counter, 1234.5);
    site.start();
    site.run_for(2min);
    site.broker.publish("meterbridge/main/get/totals", "");
    site.run_for(5s);
    const auto energy = site.messages("main/state/energy");
    const auto totals = site.messages("main/state/totals");
    REQUIRE(energy.size() == 6);
    REQUIRE(totals.size() == 6);
    for (size_t i = 0; i < totals.size(); ++i) {
        CHECK(totals[i] == Json{{"time", energy[i]["time"]},
                                {"active_energy_import_continuous", 1234.5},
                                {"active_energy_import_today", nullptr}});
    }
}

TEST_CASE("a counter that wobbles by its last digit is logged once, without advice on max_power") {
    SimulatedSite site(pzem());
    site.set_meter_value("main", import_counter, 2385.977);
    site.start();
    for (int poll = 0; poll < 30; ++poll) show(site, poll % 2 == 0 ? 2385.976 : 2385.977, 30s);
    show(site, 2385.976, 20min);
    CHECK(continuous_history(site) == std::vector{2385.977});
    CHECK(site.log_lines(import_counter).size() == 1);
    CHECK(site.log_lines("max_power").empty());
    CHECK(site.messages("main/event").empty());
}

TEST_CASE("the offset survives the loss of either the store or the broker's retained messages") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    SECTION("the broker's are lost") { site.broker.retained.clear(); }
    SECTION("the store is lost") { std::filesystem::remove_all(site.disk.folder()); }
    SECTION("the store is lost while the meter is offline, so that the retained totals are null") {
        site.wire().plugged_in = false;
        site.run_for(1min);
        REQUIRE(continuous(site).is_null());
        std::filesystem::remove_all(site.disk.folder());
    }
    site.crash();
    site.wire().plugged_in = true;
    show(site, 12, 1h);
    site.start();
    site.run_for(2min);
    CHECK(continuous_history(site) == std::vector{5000.0, 5002.0});
}

TEST_CASE("without a store, the continuous value waits for the broker, also across a crash") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    site.crash();
    std::filesystem::remove_all(site.disk.folder());
    site.broker.freeze();
    site.start();
    site.run_for(2min);
    site.crash();
    site.start();
    site.run_for(2min);
    site.broker.resume();
    site.run_for(2min);
    CHECK(continuous(site) == 5000);
    CHECK(continuous_history(site) == std::vector{5000.0});
    CHECK(site.messages("main/backlog/energy").at(0)[import_counter] == 10);
    for (const auto& totals : site.messages("main/backlog/totals"))
        CHECK(totals.at("active_energy_import_continuous").is_null());
}

TEST_CASE("if the broker has no valid copy of the counters, the continuous value goes on from the retained totals") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    site.stop();
    std::filesystem::remove_all(site.disk.folder());
    site.broker.retained["meterbridge/main/counters"] = GENERATE(
        "x", "[]", R"({"counters": {"active_energy_import": {"reading": "a"}}, "peak_power": 0, "meter": {}})");
    site.start();
    site.run_for(10s);
    show(site, 10.01);
    CHECK(continuous_history(site) == std::vector{5000.0, 5000.01});
}

TEST_CASE("a store that opens late gives its baselines and offsets") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    site.stop();
    site.broker.retained.clear();
    site.disk.mounted = false;
    site.start();
    site.run_for(2min);
    CHECK(site.state("main", "energy")[import_counter] == 10);
    CHECK(continuous(site).is_null());
    site.disk.mounted = true;
    show(site, 10.01);
    CHECK(continuous_history(site) == std::vector{5000.0, 5000.01});
}

TEST_CASE("a bridge that can never have a store still publishes continuous values") {
    SimulatedSite site(pzem());
    site.disk.mounted = false;
    site.set_meter_value("main", import_counter, 7.0);
    site.start();
    site.run_for(5s);
    CHECK(continuous(site) == 7);
}

TEST_CASE("a continuous value is null until its offset is on the disk") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    site.disk.full = true;
    show(site, 700);
    CHECK(site.state("main", "energy")[import_counter] == 700);
    CHECK(continuous(site).is_null());
    CHECK(site.messages("main/state/totals").size() == site.messages("main/state/energy").size());
    site.disk.full = false;
    site.run_for(1min);
    CHECK(continuous(site) == 5000);
}

TEST_CASE("after a crash and a jump, the continuous value does not fall back to the stored one") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    show(site, 10.02, 1min);
    site.crash();
    site.set_meter_value("main", import_counter, 0.5);
    site.start();
    site.run_for(6min);
    show(site, 0.51);
    CHECK(continuous_history(site) == std::vector{5000.0, 5000.02, 5000.03});
}

TEST_CASE("a broker that answers after a jump has been accepted still gives the last continuous value") {
    SimulatedSite site(pzem());
    start_with_offset(site);
    show(site, 10.02, 1min);
    site.crash();
    site.broker.freeze();
    site.set_meter_value("main", import_counter, 0.5);
    site.start();
    site.run_for(6min);
    site.broker.resume();
    site.run_for(1min);
    show(site, 0.51, 1min);
    CHECK(continuous(site) == 5000.03);
    CHECK(site.messages("main/event").size() == 2);
}

TEST_CASE("a ratio that changed nothing does not cost the energy that is used after a crash") {
    SimulatedSite site(fake::one_meter("pm40", "allow: [settings]"));
    site.set_meter_value("main", import_counter, 5000.0);
    site.start();
    REQUIRE(site.command("main", "ct_ratio", site.meter_value("main", "ct_ratio"))["ok"] == true);
    site.run_for(2min);
    site.crash();
    show(site, 5003, 1h);
    site.start();
    site.run_for(6min);
    CHECK(continuous(site) == 5003);
}

TEST_CASE("on a busy bus, a new serial number is read before the new meter's lead is taken for use") {
    SimulatedSite site(fake::one_meter("sdm630", "poll: {live: 100ms, energy: 200ms}"));
    site.set_meter_value("main", import_counter, 5000.0);
    site.start();
    site.run_for(1min);
    site.stop();
    site.set_meter_value("main", "serial_number", 7.0);
    site.set_meter_value("main", import_counter, 5008.0);
    site.start();
    site.run_for(15min);
    CHECK(continuous(site) == 5000);
}

TEST_CASE("the offset belongs to the device's name, whichever meter has it") {
    const auto site_with = [](const std::string& devices) {
        return "buses: [{name: panel, port: /dev/ttyUSB0, devices: [" + devices + "]}]";
    };
    SimulatedSite site(site_with("{name: main, model: pzem-016, address: 1}, {name: new, model: sdm120, address: 2}"));
    site.set_meter_value("main", import_counter, 5000.0);
    site.set_meter_value("new", import_counter, 5000.25);
    site.start();
    site.run_for(1min);
    site.configure(site_with("{name: new, model: sdm120, address: 2}"));
    site.run_for(1min);
    site.configure(site_with("{name: main, model: sdm120, address: 2}"));
    site.run_for(5s);
    CHECK(site.state("main", "energy")[import_counter] == 5000.25);
    CHECK(continuous_history(site) == std::vector{5000.0});
    CHECK(site.retained("new/counters").empty());
}

}  // namespace meterbridge::continuous_counter_test
