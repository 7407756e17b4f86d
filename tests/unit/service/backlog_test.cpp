// Readings that the broker has not acknowledged wait on the disk, and are delivered later.

#include <algorithm>
#include <set>

#include "bridge/store/backlog.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::backlog_test {

namespace {

using fake::Json;
using fake::one_meter;
using fake::SimulatedSite;

/// A meter whose group `live` takes one request. `sections` are further lines of the configuration.
std::string pattern_meter(const std::string& sections = "", const std::string& interval = "5s") {
    return one_meter("pattern-meter", "poll: {all: off, live: " + interval + "}") +
           "mappings: [tests/integration/mappings]\n" + sections;
}

Strings times_on(const SimulatedSite& site, const std::string& topic) {
    Strings times;
    for (const auto& reading : site.messages(topic)) times.push_back(reading["time"]);
    return times;
}

bool each_once_and_in_order(const Strings& times) {
    return std::ranges::adjacent_find(times, std::greater_equal()) == times.end();
}

/// When the polls from `since` to `until` began whose readings have reached the broker on neither topic.
std::vector<Instant> lost_polls(SimulatedSite& site, Instant since, Instant until) {
    std::set<std::string> delivered;
    for (const auto* topic : {"main/state/live", "main/backlog/live"}) {
        for (const auto& time : times_on(site, topic)) delivered.insert(time);
    }
    const auto as_text = [&](Instant time) { return format_utc(site.simulation->wall() - (site.now() - time)); };
    std::vector<Instant> lost;
    size_t polls = 0;
    for (const auto& sent : site.wire().requests) {
        if (sent.at < since || sent.at > until || sent.request.address != 0x100 || sent.request.count != 4) continue;
        ++polls;
        // A reading's time is the end of its poll, which takes about 30 ms at 9600 baud.
        const auto reading = delivered.lower_bound(as_text(sent.at));
        if (reading == delivered.end() || *reading > as_text(sent.at + 50ms)) lost.push_back(sent.at);
    }
    REQUIRE(polls > 0);
    return lost;
}

Json backlog_health(const SimulatedSite& site) { return Json::parse(site.retained("bridge/health"))["backlog"]; }

/// Starts the bridge, and runs until halfway between two polls.
void start_between_polls(SimulatedSite& site) {
    site.start();
    site.run_for(11500ms);
}

/// Runs an outage that overfills the backlog.
void check_that_only_the_oldest_are_dropped(SimulatedSite& site, int minutes) {
    start_between_polls(site);
    const auto since = site.now();
    site.broker.stop();
    site.run_for(minutes * 1min);
    site.broker.start();
    site.run_for(1min);

    const auto lost = lost_polls(site, since, site.now());
    REQUIRE_FALSE(lost.empty());
    CHECK(lost.back() < since + std::ssize(lost) * 5s);  // they are the first polls of the outage
    CHECK(lost.size() + site.messages("main/backlog/live").size() == static_cast<size_t>(minutes) * 12);
    CHECK(backlog_health(site)["dropped"] == lost.size());
    CHECK(site.log_lines("oldest messages are dropped").size() == 1);
}

}  // namespace

TEST_CASE("a clean stop loses no reading, and a delivered backlog is not delivered again after a restart") {
    SimulatedSite site(pattern_meter());
    start_between_polls(site);
    const auto since = site.now();
    site.broker.stop();
    site.run_for(10min - 2300ms);  // the last reading is 0.2 s old, and not on the disk yet
    const auto stopped_at = site.now();
    site.stop();
    site.broker.start();
    site.start();
    CHECK(lost_polls(site, since, stopped_at).empty());
    CHECK(site.messages("main/backlog/live").size() == 120);

    site.stop();
    site.start();
    site.run_for(1min);
    CHECK(site.messages("main/backlog/live").size() == 120);
    CHECK(each_once_and_in_order(times_on(site, "main/backlog/live")));
}

TEST_CASE("kill -9 loses at most the last second of readings") {
    const bool frozen = GENERATE(false, true);
    const int outage_ms = GENERATE(1100, 3000, 3030, 3060, 3090, 3120, 3150, 3180);
    CAPTURE(frozen, outage_ms);
    SimulatedSite site(pattern_meter("", "100ms"));
    site.start();
    const auto since = site.now();
    if (frozen) {
        site.broker.freeze();
    } else {
        site.broker.stop();
    }
    site.run_for(outage_ms * 1ms);
    const auto killed_at = site.now();
    site.crash();
    site.broker.stop();
    site.broker.start();
    site.start();
    CHECK(lost_polls(site, since, killed_at - 1s).empty());
}

TEST_CASE("while the broker is frozen, readings go to the disk instead of memory, and survive the broker's death") {
    SimulatedSite site(pattern_meter());
    start_between_polls(site);
    const auto since = site.now();
    site.broker.freeze();
    store::Database database(site.disk.folder() / "meterbridge.db");
    // The bridge gives up on the connection after 20 s, so this covers the time before and after.
    for (int64_t polls = 1; polls <= 120; ++polls) {
        site.run_for(5s);
        REQUIRE(store::Backlog(database, site.disk.folder() / "meterbridge.spool", 2).message_count() == polls);
    }
    site.broker.stop();
    site.broker.start();
    site.run_for(1min);
    CHECK(lost_polls(site, since, site.now()).empty());
    CHECK(site.messages("main/backlog/live").size() == 120);
    CHECK(each_once_and_in_order(times_on(site, "main/backlog/live")));
}

TEST_CASE("a frozen broker that wakes up gets every reading") {
    const int seconds = GENERATE(15, 300);  // within the keepalive, and beyond it
    CAPTURE(seconds);
    SimulatedSite site(pattern_meter());
    start_between_polls(site);
    const auto since = site.now();
    site.broker.freeze();
    site.run_for(seconds * 1s);
    site.broker.resume();
    site.run_for(10s);
    CHECK(lost_polls(site, since, site.now()).empty());
    // Within the keepalive, the readings arrive on the state topic after all.
    CHECK(std::ssize(site.messages("main/backlog/live")) == (seconds == 15 ? 0 : seconds / 5));
    CHECK(site.command("main", "relay_1", "ON")["ok"] == true);
}

TEST_CASE("on a slow link, each reading arrives once and none is written to the disk") {
    const int round_trip_ms = GENERATE(100, 190, 220, 600, 2500);
    CAPTURE(round_trip_ms);
    SimulatedSite site(pattern_meter("", "500ms"));
    start_between_polls(site);
    const auto since = site.now();
    site.broker.latency = round_trip_ms * 500us;
    site.run_for(20s);  // the link has only just become slow
    const auto transactions = site.disk.transactions;
    site.run_for(1min);
    CHECK(site.disk.transactions == transactions);
    CHECK(site.messages("main/backlog/live").empty());
    CHECK(each_once_and_in_order(times_on(site, "main/state/live")));
    CHECK(lost_polls(site, since, site.now() - 3s).empty());
    CHECK(site.log_lines("slow to acknowledge").size() == (round_trip_ms > 200 ? 1 : 0));
}

TEST_CASE("neither one stall nor a round trip of under 0.2 s makes the bridge keep readings in memory for longer") {
    SimulatedSite site(pattern_meter("", "100ms"));
    start_between_polls(site);
    site.broker.latency = GENERATE(0ms, 95ms);
    site.run_for(5s);
    site.broker.freeze();
    site.run_for(10s);
    site.broker.resume();
    site.run_for(100ms);
    site.broker.freeze();
    const auto since = site.now();
    site.run_for(3s);
    site.crash();
    site.broker.stop();
    site.broker.start();
    site.start();
    site.run_for(10s);
    CHECK(lost_polls(site, since, since + 2s).empty());
}

TEST_CASE("readings older than the backlog's max_age are dropped and counted") {
    SimulatedSite site(pattern_meter("backlog: {max_age: 3m}"));
    check_that_only_the_oldest_are_dropped(site, 8);
    CHECK(site.messages("main/backlog/live").size() == 36);  // 3 minutes of readings
}

TEST_CASE("readings beyond the backlog's max_size are dropped and counted") {
    SimulatedSite site(pattern_meter("backlog: {max_size: 64KiB}"));
    check_that_only_the_oldest_are_dropped(site, 240);
    CHECK(site.messages("main/backlog/live").size() > 100);
}

TEST_CASE("without a backlog, only the current state is published after an outage") {
    SimulatedSite site(pattern_meter("backlog: off"));
    start_between_polls(site);
    const auto since = site.now();
    site.broker.stop();
    site.run_for(10min);
    site.broker.start();
    site.run_for(1min);
    CHECK(site.messages("main/backlog/live").empty());
    CHECK(lost_polls(site, since, site.now()).size() == 119);  // the last of the 120 is the current state
}

}  // namespace meterbridge::backlog_test
