// The computer's date and time can jump, or may never have been set.

#include <algorithm>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::wall_clock_test {

namespace {

using fake::one_meter;
using fake::SimulatedSite;

auto count_on_date(const std::vector<fake::Json>& readings, const std::string& date) {
    return std::ranges::count_if(
        readings, [&](const fake::Json& reading) { return reading["time"].get<std::string>().starts_with(date); });
}

}  // namespace

TEST_CASE(
    "a step of the wall clock does not age the backlog, nor change its times unless it has made the clock better") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
    site.simulation->has_time_service = GENERATE(true, false);  // the same before and after the step
    site.start();
    site.run_for(11500ms);  // so that what follows falls between two polls
    site.broker.stop();
    site.run_for(5min);
    site.simulation->step_wall_clock(30 * 24h);  // the default max_age is 7 days
    site.run_for(6min);
    site.broker.start();
    site.run_for(1min);
    const auto backlog = site.messages("main/backlog/live");
    CHECK(count_on_date(backlog, "2027-03-01") == 60);
    CHECK(count_on_date(backlog, "2027-03-31") == 72);
}

TEST_CASE("readings from before the clock was set are delivered with their true times") {
    const auto error = GENERATE(as<Duration>(), -3000 * 24h, -3h, 40s);
    const std::string interruption = GENERATE("none", "restart before the step", "reboot after it", "full disk");
    CAPTURE(to_seconds(error), interruption);
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s, info: 1h}"));
    site.simulation->step_wall_clock(error);
    site.simulation->has_time_service = false;
    site.broker.stop();
    site.start();
    site.disk.full = interruption == "full disk";
    site.run_for(20s);
    if (interruption == "restart before the step") site.stop();
    site.simulation->step_wall_clock(-error);
    site.simulation->has_time_service = true;
    site.run_for(6s);
    if (interruption == "reboot after it") {
        site.stop();
        site.simulation->reboot();
    }
    if (!site.is_alive()) site.start();
    site.broker.start();
    site.run_for(5s);

    // The simulation starts at noon, and polls in its first second and then every 5 s.
    const auto backlog = site.messages("main/backlog/live");
    REQUIRE(backlog.size() >= 5);
    for (size_t poll = 0; poll < 5; ++poll)
        CHECK_THAT(backlog[poll]["time"], Catch::StartsWith(fmt::format("2027-03-01T12:00:{:02}.", 5 * poll)));
    CHECK_THAT(site.state("main", "info")["time"], Catch::StartsWith("2027-03-01T12:00:"));
}

TEST_CASE("a wrong clock on either side of a reboot does not age the backlog") {
    // By how many days the clock is wrong before the reboot, and after it.
    const auto [before, after] = GENERATE(table<int, int>({{-30, -30}, {-30, 0}, {0, 30}, {30, 30}, {0, -30}}));
    CAPTURE(before, after);
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
    int error = 0;
    const auto set_error = [&](int days) {
        site.simulation->step_wall_clock((days - std::exchange(error, days)) * 24h);
        site.simulation->has_time_service = days == 0;
    };
    set_error(before);
    site.broker.stop();
    site.start();
    site.run_for(1min);
    site.stop();
    site.simulation->reboot();
    set_error(after);
    site.start();
    site.run_for(1min);
    set_error(0);
    site.run_for(2min);
    site.broker.start();
    site.run_for(1min);
    CHECK(site.messages("main/backlog/live").size() >= size_t{4} * 12);
    CHECK(fake::Json::parse(site.retained("bridge/health"))["backlog"]["dropped"] == 0);
}

TEST_CASE("a backlog that has really grown too old while the bridge was down is dropped") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
    site.broker.stop();
    site.start();
    site.run_for(1min);
    site.stop();
    site.run_for(8 * 24h);
    site.broker.start();
    site.start();
    site.run_for(20s);
    CHECK(site.messages("main/backlog/live").empty());
    CHECK(fake::Json::parse(site.retained("bridge/health"))["backlog"]["dropped"] == 13);
}

TEST_CASE("a wall clock that has never been set is not written to a meter") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, settings: 10m}, allow: [settings], clock_sync: on"));
    site.set_meter_value("main", "clock", std::string("2001-01-01T00:00:00"));
    site.simulation->has_time_service = false;
    site.simulation->step_wall_clock(std::chrono::sys_days(2020y / 1 / 1) - site.simulation->wall());
    site.start();
    site.run_for(1h);
    CHECK(count_on_date(site.messages("main/state/settings"), "2020-01-01") == 7);
    const std::string message = site.command("main", "clock", "now")["message"];
    CHECK(message.find("not set") != std::string::npos);
    CHECK(site.wire().writes().empty());
}

}  // namespace meterbridge::wall_clock_test
