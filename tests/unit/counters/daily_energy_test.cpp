// A counter's gain since local midnight, and what counters do when the wall clock is wrong.

#include <fstream>

#include "tests/unit/support/counting_meter.h"
#include "tests/unit/support/metered_site.h"

namespace meterbridge::daily_energy_test {
namespace {

using fake::CountingMeter;

const WallTime second_of_march = std::chrono::sys_days(2027y / 3 / 2);

/// Lets time pass, so that the next reading is taken at `time`.
void next_reading_at(CountingMeter& meter, WallTime time) { meter.clock.time += time - 30s - meter.clock.wall(); }

/// Reads 100 kWh 10 s before midnight and 100.003 kWh 20 s after it, so the day starts at 100.001 kWh.
void pass_midnight(CountingMeter& meter, WallTime midnight = second_of_march) {
    next_reading_at(meter, midnight - 10s);
    meter.read(100);
    meter.read(100.003);
}

}  // namespace

TEST_CASE("today's energy is null on the first day, and then counts from local midnight") {
    // On that date Berlin is one hour ahead of UTC, and New York five hours behind.
    const auto [zone, hours] =
        GENERATE(table<std::string, int>({{"UTC", 0}, {"Europe/Berlin", -1}, {"America/New_York", 5}}));
    CountingMeter meter({.timezone = zone});
    meter.read(100);
    CHECK(meter.today() == "null");
    pass_midnight(meter, second_of_march + hours * 1h);
    CHECK(meter.today() == "0.002");
}

TEST_CASE("the recipe for today's kWh counts from midnight in Berlin") {
    std::string page;
    std::getline(std::ifstream(METERBRIDGE_SOURCE_DIR "/docs/recipes.md"), page, '\0');
    const auto start = page.find("```yaml\n", page.find("## Today's kWh")) + 8;
    fake::MeteredSite site(fake::one_meter("sdm120") + page.substr(start, page.find("```", start) - start));
    const auto wall = site.simulation->wall();
    site.run_for(std::chrono::ceil<std::chrono::days>(wall) - wall - 65min);  // 23:55 in Berlin's winter
    site.flows["main"] = {.imported = 700, .watts = 6000};
    site.flow_for(5s);
    site.start();
    site.flow_for(15min);
    site.rest();
    CHECK(site.state("main", "totals")["active_energy_import_today"] == Approx(1).margin(0.06));
}

TEST_CASE("a day lasts 23 hours when summer time begins") {
    CountingMeter meter({.timezone = "Europe/Berlin"});
    const WallTime midnight = std::chrono::sys_days(2027y / 3 / 28) - 1h;
    pass_midnight(meter, midnight);
    next_reading_at(meter, midnight + 23h - 1s);
    meter.read(100.003);
    CHECK(meter.today() == "0.002");
    meter.read(100.003);
    CHECK(meter.today() == "0");
}

TEST_CASE("today's energy goes on across a restart and a replaced meter") {
    CountingMeter meter;
    pass_midnight(meter);
    meter.configure({});
    meter.clock.time += 3h;
    meter.settle_at(102.001);
    CHECK(meter.today() == "2");
    meter.settle_at(0);
    meter.read(0.005);
    CHECK(meter.today() == "2.005");
}

TEST_CASE("after an outage across midnight, today's energy is known only if the counter stood still") {
    CountingMeter meter;
    pass_midnight(meter);
    next_reading_at(meter, second_of_march + 30h);
    const bool stood_still = GENERATE(true, false);
    meter.settle_at(stood_still ? 100.003 : 104);
    CHECK(meter.today() == (stood_still ? "0" : "null"));
}

TEST_CASE("today's energy is null while a rebooted machine waits for its time service") {
    CountingMeter meter;
    pass_midnight(meter);
    const auto stored = meter.counters.value().stored_state();
    CountingMeter rebooted;
    rebooted.clock.has_time_service = false;
    rebooted.clock.wall_at_start = meter.clock.wall();
    rebooted.counters.value().restore(stored, true);
    rebooted.read(100.004);
    CHECK(rebooted.today() == "null");

    rebooted.clock.has_time_service = true;
    const bool is_same_day = GENERATE(true, false);
    rebooted.step_wall_clock(is_same_day ? 2h : 26h);
    rebooted.read(100.005);
    CHECK(rebooted.today() == (is_same_day ? "0.004" : "null"));
}

TEST_CASE("a midnight by a clock that is later corrected does not count") {
    CountingMeter meter;
    meter.clock.has_time_service = false;
    pass_midnight(meter);
    REQUIRE(meter.today() == "0.002");
    meter.clock.has_time_service = true;
    meter.step_wall_clock(3h);
    meter.read(100.004);
    CHECK(meter.today() == "null");
}

TEST_CASE("a step of the clock after a reload does not raise the limit") {
    CountingMeter meter({.max_power = 20e3});
    meter.read(100);
    meter.configure({.max_power = 20e3});
    meter.step_wall_clock(3h);
    CHECK(meter.settle_at(130) == "130");
    CHECK(meter.continuous() == "100");
}

TEST_CASE("a wrong step of the clock does not turn a jump during a reboot into use") {
    CountingMeter meter;
    meter.read(100);
    CountingMeter rebooted;
    rebooted.clock.boot = "next";
    rebooted.clock.has_time_service = GENERATE(false, true);
    const WallClock wall_clock(rebooted.clock);
    rebooted.counters.emplace(rebooted.device, wall_clock).restore(meter.counters.value().stored_state(), true);
    REQUIRE(rebooted.settle_at(340) == "340");
    rebooted.clock.has_time_service = false;
    rebooted.step_wall_clock(12 * 24h);
    rebooted.read(340);
    CHECK(rebooted.continuous() == "100");
}

TEST_CASE("a midnight that the clock has shown for only a moment is not taken for the real one") {
    CountingMeter meter;  // it starts at noon
    meter.read(100);
    meter.clock.wall_at_start += 12h;
    meter.read(100);
    meter.clock.wall_at_start -= 12h;
    meter.read(100);
    meter.settle_at(101);
    meter.clock.time += 12h;
    meter.read(101);
    CHECK(meter.today() == "0");
}

TEST_CASE("a reading from before a reboot shows no midnight if its clock may have been wrong") {
    CountingMeter meter;
    meter.clock.has_time_service = false;
    meter.step_wall_clock(-24h);
    meter.read(100);
    CountingMeter rebooted;
    rebooted.clock.boot = "next";
    const WallClock wall_clock(rebooted.clock);
    rebooted.counters.emplace(rebooted.device, wall_clock).restore(meter.counters.value().stored_state(), true);
    CHECK(rebooted.read(100) == "100");
    CHECK(rebooted.today() == "null");
}

TEST_CASE("a rise during an outage counts once a step of the clock shows how long that outage was") {
    CountingMeter meter({.max_power = 20e3});
    meter.read(100);
    CountingMeter rebooted({.max_power = 20e3});
    rebooted.clock.boot = "next";
    rebooted.clock.has_time_service = false;
    const WallClock wall_clock(rebooted.clock);
    rebooted.counters.emplace(rebooted.device, wall_clock).restore(meter.counters.value().stored_state(), true);

    const bool has_settled = GENERATE(false, true);
    if (has_settled) rebooted.settle_at(130);
    CHECK(rebooted.read(130) == (has_settled ? "130" : "null"));
    rebooted.clock.has_time_service = true;
    const bool is_long_enough = GENERATE(false, true);
    rebooted.step_wall_clock(is_long_enough ? 2h : 1h);
    rebooted.settle_at(130);
    CHECK(rebooted.continuous() == (is_long_enough ? "130" : "100"));
}

}  // namespace meterbridge::daily_energy_test
