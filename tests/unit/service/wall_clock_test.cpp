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

TEST_CASE("a step of the wall clock does not age the backlog") {
    SimulatedSite site(one_meter("pm40", "poll: {all: off, live: 5s}"));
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
