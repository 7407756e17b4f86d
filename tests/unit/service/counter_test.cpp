// An energy counter that suddenly drops or jumps is published as null until its new level has lasted.

#include <set>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::counter_test {

namespace {

using fake::Json;
using fake::SimulatedSite;

constexpr const char* import_counter = "active_energy_import";

std::string energy_meter() { return fake::one_meter("pm40", "poll: {all: off, energy: 30s}"); }

Json published_import(const SimulatedSite& site) { return site.state("main", "energy").at(import_counter); }

/// Sets the meter's counter, and returns what the next poll publishes for it.
Json poll_with_import(SimulatedSite& site, double kwh) {
    site.set_meter_value("main", import_counter, kwh);
    site.run_for(30s);
    return published_import(site);
}

/// Every value that has been published for the counter, as JSON text.
std::set<std::string> published_levels(const SimulatedSite& site) {
    std::set<std::string> levels;
    for (const auto& state : site.messages("main/state/energy")) levels.insert(state.at(import_counter).dump());
    return levels;
}

}  // namespace

TEST_CASE("a counter that drops or jumps is published as null until its true level returns") {
    SimulatedSite site(energy_meter());
    site.start();
    site.run_for(10s);
    REQUIRE(published_import(site) == 12000);
    for (const auto& [glitch, true_level] : {std::pair{0.0, 12000.1}, {11999.9, 12000.2}, {99'000'000.0, 12000.3}}) {
        CHECK(poll_with_import(site, glitch).is_null());
        CHECK(poll_with_import(site, true_level) == true_level);
    }
    CHECK(published_levels(site) == std::set<std::string>{"12000", "12000.1", "12000.2", "12000.3", "null"});
    CHECK(site.messages("main/event").empty());
}

TEST_CASE("a net counter that falls is published with its lower value") {
    SimulatedSite site(energy_meter());
    site.start();
    site.run_for(10s);
    const auto lower = site.state("main", "energy")["active_energy"].get<double>() - 0.5;
    site.set_meter_value("main", "active_energy", lower);
    site.run_for(30s);
    CHECK(site.state("main", "energy")["active_energy"].get<double>() == Approx(lower).margin(0.001).epsilon(0));
}

TEST_CASE("a counter's new level is accepted with an event once it has lasted for the settle time") {
    const auto configured = GENERATE(false, true);
    const auto settle = configured ? 20min : 5min;
    CAPTURE(configured);
    SimulatedSite site(configured ? fake::one_meter("pm40", "poll: {all: off, energy: 30s}, counters: {settle: 20m}")
                                  : energy_meter());
    site.start();
    site.run_for(10s);
    REQUIRE(published_import(site) == 12000);
    site.set_meter_value("main", import_counter, 3.0);
    site.run_until([&] { return published_import(site).is_null(); });
    site.run_for(settle - 1s);
    CHECK(published_import(site).is_null());
    CHECK(site.messages("main/event").empty());

    site.run_for(32s);  // includes the first poll after the settle time
    CHECK(published_import(site) == 3);
    CHECK(published_levels(site) == std::set<std::string>{"12000", "null", "3"});
    const auto events = site.messages("main/event");
    REQUIRE(events.size() == 1);
    CHECK(events[0]["event_type"] == "counter_reset");
    CHECK(events[0]["point"] == import_counter);
    CHECK(events[0]["from"] == 12000);
    CHECK(events[0]["to"] == 3);
}

TEST_CASE("a counter that the bridge itself has reset is published as 0 at once") {
    SimulatedSite site(fake::one_meter("ohr-c500", "poll: {all: off, energy: 30s}, allow: [maintenance]"));
    site.start();
    site.run_for(10s);
    REQUIRE(published_import(site) == 12000);
    REQUIRE(site.command("main", "reset_energy", R"({"confirm": "main"})")["ok"] == true);
    site.run_for(30s);
    CHECK(published_import(site) == 0);
    CHECK(published_levels(site) == std::set<std::string>{"12000", "0"});
}

}  // namespace meterbridge::counter_test
