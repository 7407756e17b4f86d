#include "bridge/poll/counter_guard.h"

#include "tests/unit/support/fake_bus.h"
#include "tests/unit/support/property.h"

namespace meterbridge::counter_guard_test {
namespace {

using property::any_from;

/// An energy counter behind a CounterGuard. Each `read` advances the clock by 30 s, passes a value through the guard,
/// and returns what would be published.
struct GuardedCounter {
    explicit GuardedCounter(std::string_view kind = "rising", const Baselines& stored = {})
        : device(mapping_support::unlocked_device(mapping_support::valid_mapping(fmt::format(
              "groups: {{energy: [{{at: 0, name: total, type: u64, scale: 0.1, unit: kWh, counter: {}}}]}}", kind)))),
          guard(device, stored, clock.now(), clock.wall()) {}

    std::string read(double value) {
        clock.time += 30s;
        Reading reading{device, 0, clock.wall(), {value}};
        events += guard.filter(reading, clock.now()).size();
        return model::to_text(reading.values[0]);
    }

    fake::ManualClock clock;
    config::BusDevicePtr device;
    poll::CounterGuard guard;
    size_t events = 0;
};

}  // namespace

TEST_CASE("a counter that drops or jumps is published as null, and the next valid reading is accepted") {
    GuardedCounter counter;
    CHECK(counter.read(5000.0) == "5000");
    CHECK(counter.read(GENERATE(0.0, 4999.9, 4e8)) == "null");
    CHECK(counter.read(5000.1) == "5000.1");
    CHECK(counter.events == 0);
}

TEST_CASE("a counter that stays at a new level for five minutes is accepted, and an event is reported") {
    GuardedCounter counter;
    const double level = GENERATE(0.0, 5050.0, 4e8);
    counter.read(5000);
    for (int i = 0; i < 10; ++i) CHECK(counter.read(level) == "null");
    CHECK(counter.read(level) == format_number(level));
    CHECK(counter.events == 1);
}

TEST_CASE("after the bridge resets a counter, the first jump is accepted at once and the second is not") {
    GuardedCounter counter;
    counter.read(5000);
    counter.guard.expect_jump(counter.clock.now());
    CHECK(counter.read(0) == "0");
    CHECK(counter.events == 1);
    CHECK(counter.read(9000) == "null");
}

TEST_CASE("a net counter may fall gradually, but a sudden jump is published as null") {
    GuardedCounter counter("net");
    counter.read(5000);
    CHECK(counter.read(4999) == "4999");
    CHECK(counter.read(0) == "null");
}

TEST_CASE("the first reading is checked against the stored baseline, allowing for the bridge's downtime") {
    const auto day_before = fake::ManualClock().wall() - 24h;
    GuardedCounter counter("rising", {{"total", {5000, day_before}}});
    CHECK(counter.read(0) == "null");
    CHECK(counter.read(9000) == "9000");
}

TEST_CASE("a new baseline is saved at once, and after that every 15 minutes") {
    GuardedCounter counter;
    int saves = 0;
    for (int i = 0; i < 125; ++i) {
        counter.read(5000 + i);
        if (counter.guard.take_baselines_if_due(counter.clock.now(), counter.clock.wall())) ++saves;
        if (i == 0) CHECK(saves == 1);
    }
    CHECK(saves == 5);
}

TEST_CASE("with random glitches shorter than five minutes, every true reading and no false one is published") {
    property::holds(200, [] {
        GuardedCounter counter;
        auto truth = static_cast<double>(any_from(1000, 100'000'000));
        counter.read(truth);
        for (int round = 0; round < 30; ++round) {
            const auto kind = any_from(0, 2);
            const double glitch = kind == 0   ? 0
                                  : kind == 1 ? truth - static_cast<double>(any_from(1, 900))
                                              : truth + static_cast<double>(any_from(200, 1'000'000'000));
            for (auto polls = any_from(0, 9); polls > 0; --polls) RC_ASSERT(counter.read(glitch) == "null");
            truth += static_cast<double>(any_from(0, 8));
            RC_ASSERT(counter.read(truth) == format_number(truth));
        }
        RC_ASSERT(counter.events == 0U);
    });
}

}  // namespace meterbridge::counter_guard_test
