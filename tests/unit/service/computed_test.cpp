// Computed devices in the running bridge.

#include "tests/unit/support/config_support.h"
#include "tests/unit/support/metered_site.h"

namespace meterbridge::computed_test {

namespace {

using fake::Json;
using fake::MeteredSite;

/// Two meters that are read for little else than their power and energy. `solar_keys` start with a comma.
std::string two_meters(const std::string& computed, const std::string& model = "sdm630",
                       const std::string& solar_keys = "") {
    const std::string only = R"(only: [active_power, "active_power_l?", active_energy_import, active_energy_export])";
    return fmt::format(
        "timezone: UTC\nbuses:\n"
        "- {{name: a, port: /dev/ttyUSB0, devices: [{{name: grid, model: {1}, address: 1, {0}}}]}}\n"
        "- {{name: b, port: /dev/ttyUSB1, devices: [{{name: solar, model: {1}, address: 1, {0}{2}}}]}}\n"
        "computed: [{3}]\n",
        only, model, solar_keys, computed);
}

const std::string house = "{name: house, sum: [grid, solar]}";

double total(const MeteredSite& site, const std::string& direction, const std::string& device = "house") {
    return site.state(device, "totals").at("active_energy_" + direction + "_continuous").get<double>();
}

/// Starts the bridge on two idle meters.
void start_idle(MeteredSite& site, double step = 0.001) {
    site.flows["grid"] = {.step = step, .imported = 5000.0371, .exported = 800.0713};
    site.flows["solar"] = {.step = step, .imported = 2000.0937, .exported = 1.0119};
    site.flow_for(5s);
    site.start();
    site.flow_for(1min);
}

void flow(MeteredSite& site, double grid_watts, double solar_watts, Duration time) {
    site.flows["grid"].watts = grid_watts;
    site.flows["solar"].watts = solar_watts;
    site.flow_for(time);
}

void check_never_falls(const MeteredSite& site) {
    for (const std::string direction : {"import", "export"}) {
        std::vector<double> values;
        for (const auto& totals : site.messages("house/state/totals")) {
            const auto& value = totals.at("active_energy_" + direction + "_continuous");
            if (!value.is_null()) values.push_back(value);
        }
        CHECK(std::ranges::is_sorted(values));
    }
}

void kill_meter(MeteredSite& site, const std::string& device, bool is_dead) { site.wire(device).plugged_in = !is_dead; }

}  // namespace

TEST_CASE("a sum and its formulas are published once for each poll of the members, and never mix two polls") {
    MeteredSite site(two_meters(R"({name: house, sum: [grid, solar], points: {
        share: {formula: "100 * solar.active_power / house.active_power", unit: "%"},
        exporting: grid.active_power < 0, twice_share: 2 * share}},
        {name: unshared, sum: [house, -solar]})"));
    start_idle(site);
    CHECK(site.retained("house/availability") == "online");
    CHECK(site.state("house", "live")["share"].is_null());  // 0 / 0
    flow(site, -1500.1, 2000.1, 10s);
    const auto before = site.messages("house/state/live").size();
    for (int poll = 0; poll < 10; ++poll) flow(site, -1000.0 * poll, 1000.0 * poll + 500, 5s);
    auto states = site.messages("house/state/live");
    CHECK(states.size() == before + 10);
    for (const auto& state : std::span(states).subspan(before - 1)) CHECK(state["active_power"] == 500);
    const auto live = site.state("house", "live");
    CHECK(live["share"] == 1900);
    CHECK(live["twice_share"] == 3800);
    CHECK(live["exporting"] == true);
    CHECK(site.state("unshared", "live")["active_power"] == -9000);
    CHECK(site.command("house", "share", "1")["error"] == "not_allowed");
}

TEST_CASE("a sum converts its members' units") {
    MeteredSite site(two_meters(house, "kilowatt-meter") + "mappings: [tests/unit/mappings]");
    for (const auto* device : {"grid", "solar"}) {
        site.set_meter_value(device, "active_power", 1.8);
        site.set_meter_value(device, "active_energy_import", 1000.0);
    }
    site.start();
    site.run_for(1min);
    site.set_meter_value("solar", "active_energy_import", 1015.0);
    site.run_for(1min);
    CHECK(site.state("house", "live")["active_power"] == 3600);
    CHECK(total(site, "import") == 0.015);
}

TEST_CASE("a sum is offline and null while a member is away, and then has the energy of that time") {
    MeteredSite site(two_meters(house));
    start_idle(site);
    flow(site, 1200, 2400, 10min);
    kill_meter(site, "solar", true);
    site.flow_for(20min);
    CHECK(site.retained("house/availability") == "offline");
    CHECK(site.state("house", "live")["active_power"].is_null());
    CHECK(site.state("house", "energy")["active_energy_import"].is_null());
    CHECK(site.state("house", "totals")["active_energy_import_continuous"].is_null());
    kill_meter(site, "solar", false);
    site.flow_for(10min);
    CHECK(site.retained("house/availability") == "online");
    site.rest();
    CHECK(total(site, "import") == Approx(2.4).margin(0.002));  // 3.6 kW for 40 minutes
    CHECK(total(site, "export") == 0);
    CHECK(site.state("house", "energy")["active_energy_import"] == total(site, "import"));
}

TEST_CASE("counters that step at different moments cause no false flow") {
    // The EM24 counts in 0.1 kWh. The SDM630 sends floats, whose step the mapping cannot tell.
    const auto [model, step, update_period] = GENERATE(table<std::string, double, Duration>(
        {{"em24", 0.1, 0s}, {"sdm630", 0.1, 0s}, {"sdm630", 0.01, 0s}, {"sdm630", 0.001, 50s}}));
    const double load = GENERATE(0.0, 150.0);
    CAPTURE(model, step, load);
    MeteredSite site(two_meters(house, model));
    start_idle(site, step);
    site.flows["solar"].update_period = update_period;
    for (const double solar : {300.0, 4700.0, 900.0, 7300.0, 20.0, 2600.0}) flow(site, load - solar, solar, 20min);
    site.rest();
    CHECK(total(site, "export") == 0);
    CHECK(total(site, "import") == Approx(load * 2 / 1000).margin(load == 0 ? 0 : 2 * step + 0.06));
}

TEST_CASE("a sum of one meter nets its phases, and follows each change of direction") {
    MeteredSite site(two_meters("{name: house, sum: [grid]}"));
    start_idle(site, 0.01);
    site.flows["grid"].opposed_watts = 3000;
    for (int swing = 0; swing < 4; ++swing) {
        flow(site, 600, 0, 10min);
        flow(site, -300, 0, 10min);
    }
    site.rest();
    CHECK(total(site, "import") == Approx(0.4).margin(0.04));
    CHECK(total(site, "export") == Approx(0.2).margin(0.04));
    CHECK(total(site, "import") - total(site, "export") == Approx(0.2).margin(0.021));
}

TEST_CASE("a member's reset, replacement or new ratio moves no total") {
    const std::string rest = "{name: house, sum: [grid, -solar]}";
    MeteredSite site(two_meters(rest));
    start_idle(site);
    flow(site, 3600, 2400, 10min);
    double expected = 0.2;
    SECTION("a reset while the load goes on") {
        site.flows["grid"].imported = 0;
        site.flow_for(20min);
        expected += 0.4;
    }
    SECTION("a meter that is replaced while the other counts on: that time is not booked") {
        const bool restarts = GENERATE(false, true);
        restarts ? site.stop() : kill_meter(site, "grid", true);
        site.flow_for(1h);
        site.flows["grid"].imported = 70000;
        site.flow_for(5s);
        restarts ? site.start() : kill_meter(site, "grid", false);
        site.rest();
        site.flow_for(5min);
        flow(site, 3600, 2400, 10min);
        expected += 0.2;
    }
    SECTION("multiply, by reload") {
        site.rest();
        site.configure(two_meters(rest, "sdm630", ", multiply: {current: 40}"));
        site.flow_for(1min);
        flow(site, 3600, 60, 10min);
        expected += 0.2;
    }
    SECTION("another member, by reload") {
        site.rest();
        site.configure(two_meters("{name: house, sum: [grid]}"));
        site.flow_for(1min);
        flow(site, 3600, 2400, 10min);
        expected += 0.6;
    }
    site.rest();
    CHECK(total(site, "import") == Approx(expected).margin(0.045));  // one poll's energy is lost at a jump
    CHECK(total(site, "export") == 0);
    check_never_falls(site);
}

TEST_CASE("a sum's counters survive a crash, and the loss of either the store or the broker's messages") {
    const std::string lost = GENERATE("nothing", "store", "messages");
    CAPTURE(lost);
    MeteredSite site(two_meters(house));
    start_idle(site);
    // Large totals are saved less often, so the last 0.2 kWh of each is not on the disk at the crash.
    for (const double sign : {1, -1}) {
        flow(site, sign * 60000, 0, 20min);
        flow(site, sign * 600, 0, 5min);
        site.rest();
    }
    site.flow_for(15min);
    flow(site, 3000, 0, 4min);
    site.rest();
    flow(site, -3000, 0, 4min);
    site.rest();
    lost == "messages" ? site.stop() : site.crash();
    flow(site, 1200, 2400, 10min);
    if (lost == "store") std::filesystem::remove_all(site.disk.folder());
    if (lost == "messages") site.broker.retained.clear();
    site.rest();
    site.start();
    site.rest();
    CHECK(total(site, "import") == Approx(20.85).margin(0.003));
    CHECK(total(site, "export") == Approx(20.25).margin(0.003));
    check_never_falls(site);
}

TEST_CASE("a sum has today's energy from its first midnight") {
    MeteredSite site(two_meters(house));
    start_idle(site);
    site.flow_for(1min);
    CHECK(site.state("house", "totals")["active_energy_import_today"].is_null());
    const auto wall = site.simulation->wall();
    site.stop();
    site.run_for(std::chrono::ceil<std::chrono::days>(wall) - wall - 10min);
    site.start();
    flow(site, 1200, 2400, 30min);
    site.rest();
    CHECK(site.state("house", "totals")["active_energy_import_today"] == Approx(1.2).margin(0.02));
    CHECK(site.state("house", "totals")["active_energy_export_today"] == 0);
}

TEST_CASE("a computed device that a reload adds shows at once, and one that it removes is cleared") {
    MeteredSite site(two_meters("") + "homeassistant: on");
    start_idle(site);
    flow(site, 100, 200, 10s);
    site.configure(two_meters(house) + "homeassistant: on");
    site.run_for(200ms);
    CHECK(site.state("house", "live")["active_power"] == 300);
    const std::string topic = "homeassistant/sensor/meterbridge-meterbridge-house/active_energy_import/config";
    CHECK(mapping_support::mentions(site.broker.retained.at(topic), "total_increasing"));
    site.configure(two_meters("") + "homeassistant: on");
    site.run_for(30s);
    for (const auto& [retained, payload] : site.broker.retained)
        CHECK_FALSE(mapping_support::mentions(retained, "house"));
}

TEST_CASE("a member's counter that the meter lacks is named with its cure") {
    MeteredSite site(two_meters(house, "b23"));
    site.set_meter_value("solar", "active_energy_export", {});
    site.start();
    site.run_for(30min);
    CHECK(site.state("house", "totals")["active_energy_import_continuous"].is_null());
    CHECK(site.log_lines("add \"except: [active_energy_export]\" to solar").size() == 1);
}

TEST_CASE("a sum has no energy if only or except has taken one direction from a member") {
    const auto site_with = [](const std::string& keys) {
        return fake::one_meter("sdm630", keys) +
               "mqtt: {url: mqtt://localhost}\ncomputed: [{name: house, sum: [main]}]";
    };
    for (const auto* keys : {"only: [active_power, active_energy_import]", "except: ['*_export*']"}) {
        CHECK(config_support::valid_config(site_with(keys))->find_device("house")->continuous_counters().empty());
        CHECK(mapping_support::mentions(config_support::warnings_of(site_with(keys)),
                                        "house has no energy to add up, because main has no active_energy_export"));
    }
    CHECK(mapping_support::mentions(config_support::warnings_of(site_with("except: [active_energy_export]")),
                                    "house takes the export of main to be 0"));
}

TEST_CASE("a sum keeps its import and export across a crash, even if the broker retains nothing") {
    MeteredSite site(two_meters(house));
    start_idle(site);
    // With totals of 10 kWh, a further 0.4 kWh is too little to be saved for its size.
    for (const double watts : {30'000, -30'000}) flow(site, watts, 0, 20min);
    flow(site, 6000, 0, 4min);
    flow(site, -6000, 0, 4min);
    site.rest();
    const auto before = std::pair(total(site, "import"), total(site, "export"));
    site.crash();
    site.broker.retained.clear();
    site.start();
    site.flow_for(2min);
    CHECK(total(site, "import") == Approx(before.first));
    CHECK(total(site, "export") == Approx(before.second));
}

}  // namespace meterbridge::computed_test
