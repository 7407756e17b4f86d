// What dead meters cost the others on their bus, and that saving this time does not lose a meter that is only slow.

#include "tests/unit/support/fake_bus.h"

namespace meterbridge::dead_meters_test {
namespace {

constexpr std::string_view mapping = R"(
groups:
  live: {every: 0s, points: [{at: 10, name: "a{1..8}"}, {at: 100, name: "b{1..6}"}]}
  status: {every: off, points: [{at: 0, name: relay_1, type: bool, access: control}]}
)";

/// Eight meters that are polled without a pause.
struct BusyBus : fake::PolledBus {
    explicit BusyBus(Duration timeout)
        : PolledBus(fake::bus_of(mapping, 8, [=](config::DeviceSettings& device) { device.timeout = timeout; })) {
        poller.assume_replies_pending();
        run(10s);
    }

    /// Runs the bus, and returns the answered requests per second.
    double throughput(Duration time) {
        line.log.clear();
        const auto start = clock.time;
        run(time);
        const auto answered = std::ranges::count(line.log, modbus::ReplyStatus::ok, &fake::LoggedRequest::status);
        return static_cast<double>(answered) / to_seconds(clock.time - start);
    }

    std::vector<bool> availabilities(int unit) const {
        std::vector<bool> found;
        for (const auto& change : all<Availability>()) {
            if (change.device == bus.devices.at(static_cast<size_t>(unit - 1))) found.push_back(change.online);
        }
        return found;
    }
    bool is_online(int unit) const { return availabilities(unit).back(); }
};

}  // namespace

TEST_CASE("with a timeout of 3 s, two meters that die leave the others 80% of the bus from the first minute on") {
    BusyBus polled(3s);
    const double healthy = polled.throughput(20s);
    for (const int unit : {7, 8}) polled.line.meters.erase(unit);
    CHECK(polled.throughput(1min) >= 0.8 * healthy);
    CHECK((!polled.is_online(7) && !polled.is_online(8)));
    for (int minute = 0; minute < 10; ++minute) CHECK(polled.throughput(1min) >= 0.9 * healthy);
}

TEST_CASE("with a timeout of 500 ms, two meters that are known to be dead leave the others 97% of each half minute") {
    BusyBus polled(500ms);
    const double healthy = polled.throughput(20s);
    for (const int unit : {7, 8}) polled.line.meters.erase(unit);
    polled.run(10s);
    for (int window = 0; window < 20; ++window) CHECK(polled.throughput(30s) >= 0.97 * healthy);
}

TEST_CASE("a slow meter is read while others die, even if one of its requests gets lost") {
    BusyBus polled(3s);
    polled.line.reply_times[3] = 2s;
    polled.line.hears_late_replies = false;
    for (const int unit : {7, 8}) polled.line.meters.erase(unit);
    int requests = 0;
    polled.line.tamper = [&](const modbus::Request& request, modbus::Reply& reply) {
        if (request.unit == 3 && ++requests % 5 == 0) reply = {};
    };
    polled.run(4min);
    polled.reports.clear();
    polled.run(1min);
    CHECK(polled.all<Availability>().empty());
    CHECK(polled.latest("b6", 2) == "105");
}

TEST_CASE("a meter that is deaf for almost three timeouts stays online") {
    BusyBus polled(3s);
    const auto registers = polled.line.meters.extract(3);
    polled.run(8500ms);
    polled.line.meters[3] = registers.mapped();
    polled.run(10s);
    CHECK(polled.availabilities(3) == std::vector{true});
}

TEST_CASE("a meter that misses a request and is slow afterwards stays online, because its late reply is heard") {
    BusyBus polled(3s);
    const auto registers = polled.line.meters.extract(3);
    polled.run(2s);
    polled.line.meters[3] = registers.mapped();
    polled.line.reply_times[3] = 2s;
    polled.run(1min);
    CHECK(polled.availabilities(3) == std::vector{true});
}

TEST_CASE("a dead meter that comes back slow is found at its next probe if its late reply is heard") {
    BusyBus polled(3s);
    const auto registers = polled.line.meters.extract(8);
    polled.run(GENERATE(20s, 100s, 130s));
    REQUIRE(!polled.is_online(8));
    polled.line.meters[8] = registers.mapped();
    polled.line.reply_times[8] = 2s;
    polled.run(32s);
    CHECK(polled.is_online(8));
}

TEST_CASE("dead meters take turns at long probes, so each is found if it comes back slow and unheard") {
    BusyBus polled(3s);
    polled.line.hears_late_replies = false;
    const auto meters = polled.line.meters;
    for (const int unit : {5, 6, 7, 8}) polled.line.meters.erase(unit);
    polled.run(10min);
    const int returning = GENERATE(5, 6, 7, 8);
    polled.line.meters[returning] = meters.at(returning);
    polled.line.reply_times[returning] = 2s;
    polled.run(4 * 65s);  // a turn for each, 20 timeouts apart
    CHECK(polled.is_online(returning));
}

TEST_CASE("a meter that comes back slow and unheard does not wait for its turn if it is needed or gives a sign") {
    BusyBus polled(3s);
    polled.line.hears_late_replies = false;
    const auto meters = polled.line.meters;
    for (const int unit : {5, 6, 7, 8}) polled.line.meters.erase(unit);
    const auto come_back = [&] {
        polled.line.meters[8] = meters.at(8);
        polled.line.reply_times[8] = 800ms;
    };
    polled.run(GENERATE(40s, 55s, 70s));

    SECTION("a user's command") {
        come_back();
        polled.send("relay_1", "on", 7);
        polled.run(10s);
        CHECK(polled.outcome() == "ok");
    }
    SECTION("a switch-back, which is attempted every 30 s") {
        come_back();
        for (int attempt = 0; attempt < 3; ++attempt) {
            polled.send("relay_1", "off", 7, CommandOrigin::switch_back);
            polled.run(attempt < 2 ? 30s : 20s);
        }
        CHECK(polled.is_online(8));
    }
    SECTION("its late reply garbles another meter's") {
        come_back();
        polled.line.tamper = [&](const modbus::Request& request, modbus::Reply& reply) {
            const auto& last = polled.line.log.back();
            if (last.request.unit != 8 || request.unit > 4 || last.status != modbus::ReplyStatus::timeout) return;
            reply = {};
            polled.line.noise += 7;
        };
        polled.run(25s + 4 * 4s);  // its next probe, and a long one for each meter that may have been the cause
        CHECK(polled.is_online(8));
    }
}

TEST_CASE("a meter that always answers after its timeout is not probed more often for that") {
    BusyBus polled(500ms);
    const double healthy = polled.throughput(20s);
    polled.line.reply_times[8] = 700ms;
    polled.run(1min);
    CHECK(!polled.is_online(8));
    CHECK(polled.throughput(5min) >= 0.97 * healthy);
}

}  // namespace meterbridge::dead_meters_test
