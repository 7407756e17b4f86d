// The `publish` sections: what a device inherits, which deadband applies to a point, and the errors.

#include "tests/unit/support/config_support.h"

namespace meterbridge::publish_config_test {

namespace {

using config::Deadband;
using config_support::check_error;
using config_support::valid_config;
using config_support::warnings_of;
using mapping_support::mentions;

/// The top-level section is on line 2, and the meter's on line 4.
std::string site(const std::string& top_level, const std::string& own = "{}") {
    return fmt::format(
        "mqtt: {{url: mqtt://localhost}}\npublish: {}\nbuses:\n"
        "- {{name: panel, port: /dev/ttyUSB0, devices: [{{name: grid, model: sdm630, address: 1, publish: {}}}]}}\n"
        "computed: [{{name: house, sum: [grid], points: {{kilowatts: {{formula: active_power / 1000, unit: kW}}}}}}]\n",
        top_level, own);
}

Deadband deadband_of(const config::ConfigPtr& config, const std::string& point, const std::string& device = "grid") {
    const auto& deadbands = config->publish_rules(device).deadbands;
    const auto found = deadbands.find(config->find_device(device)->find_point(point).value());
    return found == deadbands.end() ? Deadband() : found->second;
}

}  // namespace

TEST_CASE("a device takes from the top level each publish key that it does not set itself") {
    const auto config =
        valid_config(site("{topics: [device, Value], on_change: true, heartbeat: 1m}", "{topics: group}"));
    CHECK(config->publish_rules("grid") == config::PublishRules{{true, false, false}, true, 1min});
    CHECK(config->publish_rules("house") == config::PublishRules{{false, true, true}, true, 1min});
    CHECK(valid_config(site("{}"))->publish_rules("grid") == config::PublishRules{{true, false, false}, false, 5min});
}

TEST_CASE("a point's own deadband wins over a pattern's, and that over its unit's") {
    const auto config =
        valid_config(site(R"({on_change: true, deadband: {active_power: 2%, "*_l3": 7, w: 10, V: 0.5}})",
                          "{deadband: {W: 20, voltage_l2: 1 V}}"));
    CHECK(deadband_of(config, "active_power") == Deadband{2, true});
    CHECK(deadband_of(config, "active_power_l3") == Deadband{7});
    CHECK(deadband_of(config, "active_power_l1") == Deadband{20});
    CHECK(deadband_of(config, "voltage_l1") == Deadband{0.5});
    CHECK(deadband_of(config, "voltage_l2") == Deadband{1});
    CHECK(deadband_of(config, "frequency") == Deadband{0});
    CHECK(deadband_of(config, "active_power_l1", "house") == Deadband{10});
}

TEST_CASE("a deadband is converted to its point's unit, and a counter's also holds for its totals") {
    const auto config =
        valid_config(site("{on_change: true, deadband: {W: 500, active_energy_import: 250Wh, voltage_thd_l1: 2%, "
                          "active_power_l1: 1kW}}"));
    CHECK(deadband_of(config, "kilowatts", "house") == Deadband{0.5});
    CHECK(deadband_of(config, "active_power_l1") == Deadband{1000});
    CHECK(deadband_of(config, "active_energy_import_continuous") == Deadband{0.25});
    CHECK(deadband_of(config, "active_energy_import_today") == Deadband{0.25});
    CHECK(deadband_of(config, "voltage_thd_l1") == Deadband{2, false});  // percentage points
}

TEST_CASE("a change of exactly the deadband counts, although decimals are not exact in binary") {
    CHECK(Deadband{0.1}.is_reached(12000.2, 12000.3));
    CHECK(Deadband{0.5}.is_reached(230.6, 230.1));
    CHECK_FALSE(Deadband{0.5}.is_reached(230.6, 230.11));
    CHECK(Deadband{2, true}.is_reached(-1000, -980));
    CHECK_FALSE(Deadband{2, true}.is_reached(-1000, -981));
    CHECK(Deadband{2, true}.is_reached(0, 0.001));
    CHECK_FALSE(Deadband{2, true}.is_reached(0, 0));
}

TEST_CASE("a mistake in publish is reported with its place and its cure") {
    check_error(site("{topics: []}"), "2:19", "such as [group, value]");
    check_error(site("{topics: [values]}"), "2:20", "did you mean \"value\"");
    check_error(site("{on_change: true, heartbeat: off}"), "2:39", "from 1s to 1d");
    check_error(site("{on_change: true, deadband: 10}"), "2:38", "such as {W: 10}");
    check_error(site("{on_change: true, deadband: {W: -1}}"), "2:42", "an amount such as 10");
    check_error(site("{on_change: true, deadband: {V: 0,5}}"), "2:42", "with a decimal point");
    check_error(site("{on_change: true, deadband: {frequency: 1V}}"), "2:39", "frequency is in Hz");
    check_error(site("{on_change: true}", "{deadband: {activ_power: 5}}"), "4:", "did you mean \"active_power\"");
}

TEST_CASE("a publish key without effect gets a warning") {
    CHECK(mentions(warnings_of(site("{deadband: {W: 10}}")),
                   "2:11: deadband has no effect here; add \"on_change: true\""));
    CHECK(mentions(warnings_of(site("{}", "{heartbeat: 1m}")), "heartbeat has no effect here"));
    CHECK(mentions(warnings_of(site("{on_change: true, deadband: {frequncy: 1}}")), "did you mean \"frequency\""));
    CHECK(mentions(warnings_of(site("{on_change: true}", "{deadband: {baud: 1}}")), "grid publishes no number"));
    CHECK(warnings_of(site("{deadband: {W: 10}}", "{on_change: true}")).empty());
}

TEST_CASE("a change of publish does not make a bus restart") {
    const auto changed = valid_config(site("{topics: value}", "{on_change: true}"));
    CHECK(valid_config(site("{}"))->buses[0].same_as(changed->buses[0]));
}

}  // namespace meterbridge::publish_config_test
