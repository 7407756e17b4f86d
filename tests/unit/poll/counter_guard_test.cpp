#include "bridge/poll/counter_guard.h"

#include "tests/unit/support/fake_bus.h"
#include "tests/unit/support/property.h"

namespace meterbridge::counter_guard_test {
namespace {

using property::any_from;

/// A counter that is read every 30 seconds.
struct Watched {
    explicit Watched(std::string_view kind = "rising", const Baselines& stored = {})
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

TEST_CASE("a counter's drop to zero, small step back or absurd leap is null, and costs no later reading") {
    Watched counter;
    CHECK(counter.read(5000.0) == "5000");
    CHECK(counter.read(GENERATE(0.0, 4999.9, 4e8)) == "null");
    CHECK(counter.read(5000.1) == "5000.1");
    CHECK(counter.events == 0);
}

TEST_CASE("a new level is accepted, with an event, once it has lasted five minutes") {
    Watched counter;
    const double level = GENERATE(0.0, 5050.0, 4e8);
    counter.read(5000);
    for (int i = 0; i < 10; ++i) CHECK(counter.read(level) == "null");
    CHECK(counter.read(level) == format_number(level));
    CHECK(counter.events == 1);
}

TEST_CASE("after the bridge's own reset the new level counts at once, but only once") {
    Watched counter;
    counter.read(5000);
    counter.guard.expect_jump(counter.clock.now());
    CHECK(counter.read(0) == "0");
    CHECK(counter.events == 1);
    CHECK(counter.read(9000) == "null");
}

TEST_CASE("a net counter may fall, but not leap") {
    Watched counter("net");
    counter.read(5000);
    CHECK(counter.read(4999) == "4999");
    CHECK(counter.read(0) == "null");
}

TEST_CASE("a stored baseline guards the first reading, and allows for the time away") {
    const auto day_before = fake::ManualClock().wall() - 24h;
    Watched counter("rising", {{"total", {5000, day_before}}});
    CHECK(counter.read(0) == "null");
    CHECK(counter.read(9000) == "9000");
}

TEST_CASE("a baseline is stored at once when it is new, and otherwise four times an hour") {
    Watched counter;
    int saves = 0;
    for (int i = 0; i < 125; ++i) {
        counter.read(5000 + i);
        if (counter.guard.take_baselines_if_due(counter.clock.now(), counter.clock.wall())) ++saves;
        if (i == 0) CHECK(saves == 1);
    }
    CHECK(saves == 5);
}

TEST_CASE("under glitches shorter than five minutes, exactly the true readings are published") {
    property::holds(200, [] {
        Watched counter;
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
