// Which readings of an energy counter are believed, and what its continuous value does meanwhile.

#include "tests/unit/support/counting_meter.h"
#include "tests/unit/support/property.h"

namespace meterbridge::counter_guard_test {

using fake::CountingMeter;
using property::any_from;

TEST_CASE("a counter that drops or jumps is published as null, and the next valid reading is accepted") {
    CountingMeter meter;
    CHECK(meter.read(5000.0) == "5000");
    CHECK(meter.read(GENERATE(0.0, 4999.9, 5000.5, 5012.0, 4e8, -1.0)) == "null");
    CHECK(meter.continuous() == "null");
    CHECK(meter.read(5000.005) == "5000.005");
    CHECK(meter.continuous() == "5000.005");
    CHECK(meter.events.empty());
}

TEST_CASE("a new level that lasts five minutes is accepted with an event, and only the use at that level is added") {
    CountingMeter meter;
    const double level = GENERATE(0.0, 4000.0, 5012.0, 4e8);
    meter.read(5000);
    for (int poll = 0; poll < 10; ++poll) CHECK(meter.read(level + poll * 0.003) == "null");
    CHECK(meter.read(level + 0.03) == format_number(level + 0.03));
    CHECK(meter.continuous() == "5000.03");
    CHECK(meter.events.size() == 1);
}

TEST_CASE("time in which the meter is away does not make a glitch last") {
    CountingMeter meter;
    meter.read(5000);
    const bool outage_is_seen = GENERATE(true, false);
    for (int outage = 0; outage < 3; ++outage) {
        CHECK(meter.read(0) == "null");
        if (outage_is_seen) meter.read(std::nullopt);
        meter.clock.time += 1h;
    }
    CHECK(meter.read(0) == "null");
    CHECK(meter.read(5000.001) == "5000.001");
    CHECK(meter.events.empty());
}

TEST_CASE("a rise that the measured power cannot explain counts as use once two more readings agree") {
    CountingMeter meter;
    meter.read(1234);
    CHECK(meter.read(1235) == "null");
    CHECK(meter.read(1235.003) == "null");
    CHECK(meter.read(1235.006) == "1235.006");
    CHECK(meter.continuous() == "1235.006");
    CHECK(meter.events.empty());
}

TEST_CASE("a false rise that was believed is made up for when the counter returns") {
    CountingMeter meter;
    meter.read(1234);
    for (int poll = 0; poll < 3; ++poll) meter.read(1235);
    CHECK(meter.settle_at(1234.01) == "1234.01");
    CHECK(meter.continuous() == "1235");
    meter.settle_at(1235.5);
    CHECK(meter.continuous() == "1235.5");
}

TEST_CASE("a model's greatest power makes a smaller rise a jump") {
    CountingMeter meter({.model = "max_power: 26kW"});
    meter.read(1234);
    meter.settle_at(1235);
    CHECK(meter.continuous() == "1234");
}

TEST_CASE("a false power reading does not excuse a counter's leap") {
    const auto max_power = GENERATE(std::optional(20e3), std::optional<double>());
    const double leap = GENERATE(5.0, 100'000.0);
    CountingMeter meter({.max_power = max_power});
    meter.read(5000);
    meter.read_power(GENERATE(2e9, 900e3));
    CHECK(meter.read(5000 + leap) == "null");
    CHECK(meter.read(5000.005) == "5000.005");
}

TEST_CASE("no power reading raises the user's limit") {
    CountingMeter meter({.max_power = 20e3});
    meter.power = 2e9;
    meter.read(5000);
    meter.settle_at(105'000);
    CHECK(meter.continuous() == "5000");
}

TEST_CASE("a site that draws 5 MW is not held back, also after an outage that ends when it is idle") {
    CountingMeter meter;
    meter.power = 5e6;
    for (int poll = 0; poll <= 10; ++poll) CHECK(meter.read(1000 + poll * 41.5) == format_number(1000 + poll * 41.5));
    meter.configure({});
    meter.clock.time += 2h;
    meter.power = 0;
    meter.settle_at(11'415);
    CHECK(meter.continuous() == "11415");
}

TEST_CASE("a large load loses no energy although its power is not polled, or has a wrong scale") {
    CountingMeter meter;
    meter.power = GENERATE(std::optional<double>(), std::optional(900.0));
    for (int poll = 0; poll < 10; ++poll) meter.read(1000 + poll * 7.5);  // 900 kW
    for (int poll = 10; poll < 20; ++poll) CHECK(meter.read(1000 + poll * 7.5) == format_number(1000 + poll * 7.5));
    CHECK(meter.continuous() == "1142.5");
    CHECK(meter.events.empty());
}

TEST_CASE("a float counter that counts in steps of 0.1 kWh is never held back") {
    CountingMeter meter({.counter = "type: f32"});
    meter.power = 100;
    for (int poll = 0; poll < 400; ++poll) {
        const int hours = poll / 120;
        REQUIRE(meter.read(50 + hours * 0.1) != "null");
    }
}

TEST_CASE("a rounding error is no reset, and does not lower the continuous value") {
    CountingMeter meter;
    meter.read(2385.977);
    const bool stays_lower = GENERATE(true, false);
    for (int poll = 0; poll < 40; ++poll) {
        meter.read(stays_lower || poll % 2 == 0 ? 2385.976 : 2385.977);
        REQUIRE(meter.continuous() == "2385.977");
    }
    CHECK(meter.read(2385.976) == (stays_lower ? "2385.976" : "null"));
    CHECK(meter.read(2385.98) == "2385.98");
    CHECK(meter.continuous() == "2385.98");
    CHECK(meter.events.empty());
}

TEST_CASE("a reading beyond the counter's range is null, and never becomes the baseline") {
    CountingMeter meter({.counter = "type: u32, scale: 0.001, wraps_at: 10000"});
    CHECK(meter.settle_at(42949.672) == "null");
    CHECK(meter.continuous() == "null");
    CHECK(meter.read(1234) == "1234");
    CHECK(meter.settle_at(42949.672) == "null");
    CHECK(meter.read(1234.01) == "1234.01");
}

TEST_CASE("a counter that passes its end loses no energy") {
    // 16 bits of 0.01 kWh end at 655.36, and four BCD digits at 100.
    const auto [counter, last, expected] = GENERATE(
        table<std::string, double, std::string>({{"type: u32, scale: 0.001, wraps_at: 10000", 9999.998, "10000.01"},
                                                 {"type: u16, scale: 0.01", 655.35, "655.37"},
                                                 {"bcd: true, scale: 0.01", 99.99, "100.01"}}));
    CountingMeter meter({.counter = counter});
    meter.read(last);
    meter.read(0);
    meter.read(0.01);
    CHECK(meter.read(0.01) == "0.01");
    CHECK(meter.continuous() == expected);
    REQUIRE(meter.events.size() == 1);
    CHECK(meter.events[0].fields.back() == std::pair<std::string, model::Value>("wrapped", true));
}

TEST_CASE("neither a booting meter nor a new one is taken for a wrap") {
    CountingMeter meter({.counter = "type: u32, scale: 0.001, wraps_at: 10000", .model = "max_power: 26kW"});
    SECTION("zeros near the end") {
        meter.read(9999.9);
        for (int poll = 0; poll < 5; ++poll) meter.read(0);
        CHECK(meter.read(9999.91) == "9999.91");
        CHECK(meter.continuous() == "9999.91");
    }
    SECTION("a new meter after two days") {
        meter.read(9000);
        meter.clock.time += 48h;
        meter.settle_at(0.5);
        CHECK(meter.continuous() == "9000");
    }
}

TEST_CASE("the bridge's own write excuses one jump, in the next readings only") {
    CountingMeter meter;
    meter.read(5000);
    meter.counters.value().expect_jump(meter.clock.now());
    SECTION("a reset") {
        CHECK(meter.read(0) == "0");
        CHECK(meter.continuous() == "5000");
        CHECK(meter.read(9000) == "null");
    }
    SECTION("a preset that could pass for use") {
        CHECK(meter.read(5003) == "5003");
        CHECK(meter.continuous() == "5000");
    }
    SECTION("a preset that shows only after a restart") {
        meter.configure({});
        CHECK(meter.settle_at(5003) == "5003");
        CHECK(meter.continuous() == "5000");
    }
    SECTION("a glitch after a write that changed nothing") {
        meter.read(5000);
        CHECK(meter.read(0) == "null");
    }
    SECTION("a glitch after an outage") {
        meter.clock.time += 1h;
        CHECK(meter.read(0) == "null");
    }
}

TEST_CASE("a corrected scale shows at once and books nothing, however small the correction") {
    CountingMeter meter;
    meter.read(500);
    const auto [scale, reading] =
        GENERATE(table<std::string, double>({{"0.04", 20000}, {"0.00101", 505}, {"0.0001", 50}}));
    meter.configure({.counter = "type: u64, scale: " + scale});
    meter.clock.time += 10h;
    CHECK(meter.read(reading) == format_number(reading));
    CHECK(meter.continuous() == "500");
    meter.read(reading + 0.01);
    CHECK(meter.continuous() == "500.01");
}

TEST_CASE("energy that was used during an outage counts, but a jump during one does not") {
    CountingMeter meter;
    meter.read(250);
    meter.configure({});
    meter.clock.time += 12h;
    CHECK(meter.read(0) == "null");
    SECTION("use") {
        meter.settle_at(310);
        CHECK(meter.continuous() == "310");
    }
    SECTION("a ratio of 40") {
        meter.settle_at(10'000);
        CHECK(meter.continuous() == "250");
    }
    SECTION("another serial number") {
        meter.serial_number = 2;
        meter.settle_at(310);
        CHECK(meter.continuous() == "250");
    }
}

TEST_CASE("a new meter's first count is not taken for use because it showed 0 while booting") {
    CountingMeter meter;
    meter.read(5000);
    for (int poll = 0; poll < 4; ++poll) meter.read(0);
    meter.settle_at(7.5);
    CHECK(meter.continuous() == "5000");
}

TEST_CASE("a counter that wraps from its last step to exactly 0 loses no energy") {
    CountingMeter meter({.counter = "type: u16, scale: 0.1"});
    meter.read(6553.5);
    CHECK(meter.settle_at(0) == "0");
    CHECK(meter.continuous() == "6553.6");
}

TEST_CASE("a load that comes on between two power readings does not hold the counter back") {
    CountingMeter meter;
    meter.read(100);
    meter.power.reset();
    CHECK(meter.read(100.1) == "100.1");  // 12 kW
}

TEST_CASE("a new level is not mistaken for an earlier one that it passes") {
    CountingMeter meter;
    meter.power = 12e3;
    meter.read(5000);
    meter.read(0.55);
    for (int poll = 0; poll < 10; ++poll) CHECK(meter.read(0.1 + poll * 0.1) == "null");
    CHECK(meter.read(1.1) == "1.1");
    CHECK(meter.continuous() == "5001");
}

TEST_CASE("two meters that are replaced in a row prove no load") {
    CountingMeter meter;
    meter.power.reset();
    meter.read(10);
    for (const double reading : {90.0, 130.0}) {
        for (int poll = 0; poll < 10; ++poll) meter.read(std::nullopt);
        CHECK(meter.read(reading) == "null");
    }
    CHECK(meter.settle_at(130) == "130");
    CHECK(meter.continuous() == "10");
}

TEST_CASE("a power of gigawatts explains nothing, however often it is read") {
    CountingMeter meter;
    meter.read(5000);
    meter.power = 2e9;
    CHECK(meter.settle_at(9000) == "9000");
    CHECK(meter.continuous() == "5000");
}

TEST_CASE("a number that no meter can reach is null, and costs the continuous value no digits") {
    CountingMeter meter({.counter = "type: f32"});
    CHECK(meter.read(4.3e23) == "null");
    CHECK(meter.read(12000) == "12000");
    CHECK(meter.settle_at(1e20) == "null");
    CHECK(meter.read(12000) == "12000");
    CHECK(meter.continuous() == "12000");
}

TEST_CASE("a counter that returns to its old reading after a lasting 0 books nothing") {
    CountingMeter meter;
    const double reading = GENERATE(9.0, 500.0);
    meter.read(reading);
    REQUIRE(meter.settle_at(0) == "0");
    meter.configure({});
    meter.clock.time += 12h;
    CHECK(meter.settle_at(reading) == format_number(reading));
    CHECK(meter.continuous() == format_number(reading));
}

TEST_CASE("a coarse counter's steps do not get around the user's limit, or hide a preset") {
    CountingMeter meter({.counter = "type: u32, scale: 10", .max_power = 20e3});
    meter.read(12000);
    SECTION("steps") {
        CHECK(meter.read(12010) == "12010");
        CHECK(meter.read(12030) == "null");
    }
    SECTION("a preset") {
        meter.counters.value().expect_jump(meter.clock.now());
        CHECK(meter.read(12020) == "12020");
        CHECK(meter.continuous() == "12000");
    }
}

TEST_CASE("a corrected unit converts the continuous value") {
    CountingMeter meter({.counter = "type: u32, counter: rising", .unit = "Wh"});
    meter.read(12000);
    const auto scale = GENERATE(std::string("1"), std::string("0.001"));
    meter.configure({.counter = "type: u32, scale: " + scale});
    meter.counters.value().raise_to({{"energy_continuous", 12000}});
    meter.read(12000 * std::stod(scale));
    CHECK(meter.continuous() == "12");
}

TEST_CASE("a mapping keeps its own group and points if they have the names of the totals") {
    const auto device = mapping_support::unlocked_device(mapping_support::valid_mapping(R"(
groups:
  totals: [{at: 0, name: used, unit: Wh, counter: rising}, {at: 1, name: used_today, unit: Wh}])"));
    CHECK(device->groups().at(0).name == "totals");
    CHECK(device->groups().at(1).name == "totals_2");
    REQUIRE(device->continuous_counters().size() == 1);
    CHECK(device->point(device->continuous_counters()[0].continuous).name == "used_continuous");
    CHECK(device->point(device->continuous_counters()[0].today).name == "used_today_2");
}

TEST_CASE("a net counter may fall gradually, but a sudden jump is published as null") {
    CountingMeter meter({.counter = "type: s64, scale: 0.001, counter: net"});
    meter.read(5000);
    CHECK(meter.read(4999.997) == "4999.997");
    CHECK(meter.read(0) == "null");
    CHECK(meter.device->continuous_counters().empty());
}

TEST_CASE("with random glitches shorter than five minutes, every true reading and no false one is published") {
    property::holds(100, [] {
        CountingMeter meter;
        meter.power = 3000;
        auto watt_hours = any_from(1'000'000, 100'000'000);
        const auto truth = [&] { return static_cast<double>(watt_hours) / 1000; };
        meter.read(truth());
        for (int round = 0; round < 20; ++round) {
            const auto kind = any_from(0, 2);
            const double glitch = kind == 0   ? 0
                                  : kind == 1 ? truth() - static_cast<double>(any_from(1, 900))
                                              : truth() + static_cast<double>(any_from(20, 1'000'000'000));
            for (auto polls = any_from(0, 9); polls > 0; --polls, watt_hours += 25)
                RC_ASSERT(meter.read(glitch) == "null");
            watt_hours += 25;
            RC_ASSERT(meter.read(truth()) == format_number(truth()));
            RC_ASSERT(meter.continuous() == format_number(truth()));
        }
        RC_ASSERT(meter.events.empty());
    });
}

}  // namespace meterbridge::counter_guard_test
