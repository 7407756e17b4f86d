// Units as users type them. The common units are those of "Point names and units" in docs/topics.md.

#include "tests/unit/support/mapping_support.h"
#include "tests/unit/support/simulated_site.h"

namespace meterbridge::units_test {
using namespace mapping_support;

struct Loaded {
    model::Point point;
    std::string warnings;
};

/// The first point of a mapping that has `keys` on a line of the group `energy`.
Loaded load_line(const std::string& keys) {
    yaml::Problems problems;
    const auto register_map =
        compile_mapping(fmt::format("groups: {{energy: [{{{}}}, {{at: 100, name: ratio}}]}}", keys), problems);
    REQUIRE(joined(problems.errors()) == "");
    return {register_map->points.front(), joined(problems.warnings(), "\n")};
}

TEST_CASE("units: letter case and spaces do not matter") {
    const auto [typed, unit] = GENERATE(table<std::string, std::string>({
        {"kwh", "kWh"}, {"KWH", "kWh"}, {" kWh ", "kWh"}, {"kW h", "kWh"}, {"kW·h", "kWh"},        {"\u00A0kWh", "kWh"},
        {"w", "W"},     {"Watts", "W"}, {"VAR", "var"},   {"hz", "Hz"},    {"kVArh", "kvarh"},     {"KVAH", "kVAh"},
        {"°c", "°C"},   {"° C", "°C"},  {"ma", "mA"},     {"MWH", "MWh"},  {"MVAr", "Mvar"},       {"mW", "mW"},
        {"MW", "MW"},   {"MIN", "min"}, {"S", "S"},       {"m", "m"},      {"l / min", "l / min"}, {"ms", "ms"},
    }));
    const auto loaded = load_line(fmt::format("at: 0, name: a, counter: no, unit: \"{}\"", typed));
    CHECK(loaded.point.unit == unit);
    CHECK(loaded.warnings == "");
}

TEST_CASE("units: an import or export in any unit of energy is a rising counter") {
    for (const auto* unit : {"kwh", "Wh", "MWh", "varh", "KVARH", "VAh"})
        CHECK(load_line(fmt::format("at: 0, name: active_energy_import, unit: {}", unit)).point.counter ==
              model::Counter::rising);
    CHECK(load_line("at: 0, name: a, unit: kwh").point.counter == model::Counter::rising);
    CHECK(load_line("at: 0, name: a, unit: Wh, counter: no").point.counter == model::Counter::no);
    CHECK(load_line("at: 0, name: a, unit: Ah").point.counter == model::Counter::no);
}

TEST_CASE("units: another value in Wh may fall, as in 1.0.0, and its mapping is asked to say what it is") {
    const auto loaded = load_line("at: 0, name: balance, type: s32, unit: Wh");
    CHECK(loaded.point.counter == model::Counter::no);
    CHECK(mentions(loaded.warnings, "add `counter: rising`, `counter: net` if it can fall"));
}

TEST_CASE("units: the fields of an action are corrected too") {
    const auto loaded =
        load_line("name: preset, access: maintenance, steps: [{at: 0, fields: [{name: a, unit: KWH}]}]");
    CHECK(loaded.point.write.value().inputs().at(0)->unit == "kWh");
}

TEST_CASE("units: one that could be milli or mega is kept, with a warning") {
    const auto [typed, advice] = GENERATE(table<std::string, std::string>({
        {"mwh", "write MWh for mega, or mWh for milli"},
        {"mw", "write MW for mega, or mW for milli"},
        {"mvar", "write Mvar for mega; for milli, write var and divide the value by 1000"},
        {"MA", "write mA if it is milli"},
    }));
    const auto loaded = load_line("at: 0, name: a, unit: " + typed);
    CHECK(loaded.point.unit == typed);
    INFO(loaded.warnings);
    CHECK(mentions(loaded.warnings, "could be milli or mega"));
    CHECK(loaded.warnings.ends_with(advice));
}

TEST_CASE("units: a common name in another unit gets one warning, with the keys that mend it") {
    const auto [keys, cure] = GENERATE(table<std::string, std::string>({
        {"at: 0, name: active_power, unit: kW",
         "active_power is in kW, but is in W on other models; write `scale: 1000, unit: W`"},
        {R"(at: 0, name: "active_power_{l1,l2,l3}", scale: 0.01, unit: kw)", "write `scale: 10, unit: W`"},
        {"at: 0, name: current_n, scale: ratio, unit: mA", "write `scale: (ratio) / 1000, unit: A`"},
        {"name: reactive_power, formula: ratio + 1, unit: kvar", "write `formula: (ratio + 1) * 1000, unit: var`"},
        {"at: 0, name: active_energy_import, scale: 10, unit: Wh, wraps_at: 1000",
         "write `scale: 0.01, unit: kWh` and multiply wraps_at by 0.001"},
        {"at: 0, name: power_factor, scale: 0.1, unit: '%'", "write `scale: 0.001` and remove unit"},
        {"at: 0, name: frequency", "frequency has no unit, but is in Hz on other models; write `unit: Hz`"},
        {"at: 0, name: voltage_thd_l1, unit: V", "write `unit: \"%\"`, or give the point another name"},
        {"at: 0, name: apparent_power, unit: kW", "write `scale: 1000, unit: VA`, or give the point another name"},
    }));
    const auto warnings = load_line(keys).warnings;
    INFO(warnings);
    CHECK(warnings.starts_with("test.yaml:1:19: "));
    CHECK(warnings.ends_with(cure));
    CHECK_FALSE(mentions(warnings, "\n"));
}

TEST_CASE("units: other names, and hidden points, may have any unit") {
    CHECK(load_line("at: 0, name: voltage_unbalance, unit: '%'").warnings == "");
    CHECK(load_line("at: 0, name: active_power, unit: kW, hidden: true").warnings == "");
}

TEST_CASE("units: an active_power in a unit of something else is not taken for watts") {
    CHECK(load_line("at: 0, name: active_power, unit: kW").point.role == model::Role::active_power);
    CHECK(load_line("at: 0, name: active_power").point.role == model::Role::active_power);
    for (const auto* unit : {"kVA", "kWh", "mw"})
        CHECK(load_line(fmt::format("at: 0, name: active_power, unit: {}", unit)).point.role == model::Role::none);
}

TEST_CASE("units: the counter guard takes a power in kW as that many thousand watts") {
    // 1,800 kW uses 15 kWh in 30 s. By "The limit" in docs/energy.md, that is believed only of a proven load.
    const double kilowatts = GENERATE(1800.0, 1.8);
    fake::SimulatedSite site(
        "mappings: [tests/unit/mappings]\n"
        "buses: [{name: a, port: /dev/ttyUSB0, devices: [{name: grid, model: kilowatt-meter, address: 1}]}]");
    site.set_meter_value("grid", "active_power", kilowatts);
    site.set_meter_value("grid", "active_energy_import", 100'000.0);
    site.start();
    site.run_for(45s);
    site.set_meter_value("grid", "active_energy_import", 115'000.0);
    site.run_for(30s);
    const auto counter = site.state("grid", "energy")["active_energy_import"];
    CHECK(counter == (kilowatts > 1000 ? fake::Json(115'000) : fake::Json()));
}

}  // namespace meterbridge::units_test
