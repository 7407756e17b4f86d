// The cures that are settings: applied to the device's entry as the page does, each must give a valid configuration in
// which the fault is gone.

#include <nlohmann/json.hpp>

#include "bridge/commissioning/doctor/cures.h"
#include "bridge/commissioning/finding_json.h"
#include "tests/unit/commissioning/simulated_bus.h"
#include "tests/unit/support/config_support.h"

namespace meterbridge::commissioning::test {
namespace {

using nlohmann::ordered_json;

/// Runs the doctor with `entry` as the device's entry, which must be valid.
Findings examine(SimulatedBus& simulated_bus, ordered_json entry, Duration watch = 3s) {
    entry.update({{"name", "main"}, {"address", 1}});
    const auto config = config_support::valid_config(
        fmt::format("mqtt: {{url: mqtt://localhost}}\nbuses: [{{name: panel, port: tcp://localhost, devices: [{}]}}]",
                    entry.dump(1)));
    return simulated_bus.run_doctor(config->find_bus_device("main"), watch);
}

/// Applies the settings of the first finding that has any, and checks that this cures it. Returns the new entry.
nlohmann::json cured(SimulatedBus& simulated_bus, const std::string& entry_text, Duration watch = 3s) {
    auto entry = ordered_json::parse(entry_text);
    const auto before = examine(simulated_bus, entry, watch);
    std::ranges::for_each(before, check_plain_words);
    const auto json = findings_json(before);
    INFO(json.dump(1));
    const auto finding =
        std::find_if(json.begin(), json.end(), [](const auto& one) { return !one["settings"].empty(); });
    REQUIRE(finding != json.end());
    for (const auto& setting : finding->at("settings")) {
        const auto path = setting["path"].get<Strings>();
        auto& parent = path.size() == 1 ? entry : entry[path.front()];
        if (setting["value"].is_null()) {
            CHECK(parent.erase(path.back()) == 1);
        } else {
            parent[path.back()] = setting["value"];
        }
    }
    const auto after = examine(simulated_bus, entry, watch);
    expect_findings(after, Verdict::ok, {});
    for (const auto& again : after) {
        if (again.check == finding->at("check").get<std::string>()) CHECK(again.settings.empty());
    }
    return nlohmann::json::parse(entry.dump());
}

void put_clock_ahead(SimulatedBus& simulated_bus, Duration ahead) {
    const auto& register_map = simulated_bus.meter().register_map();
    const auto& layout = register_map.points[register_map.find_point("clock").value()].field.layout;
    simulated_bus.set("clock", model::format_meter_time(layout, simulated_bus.wall() + ahead, {"Europe/Berlin"}));
}

}  // namespace

TEST_CASE("the cure of a backward CT builds on the device's reverse") {
    using Backward = std::array<bool, 3>;
    const auto [model, backward, before, after] = GENERATE(table<std::string, Backward, std::string, std::string>({
        {"sdm630", Backward{false, true, false}, "false", R"(["l2"])"},
        {"sdm630", Backward{true, true, false}, R"(["l2"])", R"(["l1","l2"])"},
        {"sdm630", Backward{true, false, true}, "true", R"(["l1","l3"])"},
        {"sdm630", Backward{}, R"(["l2"])", "null"},
        {"sdm630", Backward{true, true, true}, R"(["l3"])", "true"},
        {"sdm630", Backward{true, true, true}, "false", "true"},
        {"sdm120", Backward{true}, "false", "true"},
        {"sdm120", Backward{}, "true", "null"},
        {"sdm72", Backward{true, true, true}, "false", "true"},
    }));
    SimulatedBus simulated_bus({model});
    simulated_bus.meter().circuit().install({1, backward});
    const auto entry = fmt::format(R"({{"model": "{}", "reverse": {}}})", model, before);
    CHECK(mentions(examine(simulated_bus, ordered_json::parse(entry)).front().advice, "If solar panels"));
    CHECK(cured(simulated_bus, entry)["reverse"].dump() == after);
}

TEST_CASE("the cure of one backward CT says if it costs the energy counter") {
    // By their manuals, an SDM630 counts import and export for each phase, and a PM40 only for all three together.
    const auto [model, is_lost] = GENERATE(table<std::string, bool>({{"sdm630", false}, {"pm40", true}}));
    SimulatedBus simulated_bus({model});
    simulated_bus.meter().circuit().install({1, {false, true, false}});
    const auto advice = examine(simulated_bus, {{"model", model}}).front().advice;
    CHECK((advice.find("no imported energy") != std::string::npos) == is_lost);
}

TEST_CASE("no setting is offered for swapped CTs") {
    SimulatedBus simulated_bus({"sdm630"});
    simulated_bus.meter().circuit().install({1, {}, {{0, 2}}});
    const auto finding = simulated_bus.run_doctor("sdm630", 2s).front();
    CHECK(finding.verdict == Verdict::fault);
    CHECK(finding.settings.empty());
}

TEST_CASE("a change of model or option removes what would no longer be valid, and keeps the rest") {
    const auto [meter, before, after] = GENERATE(table<std::string, std::string, std::string>({
        {"ohr-c500:1,power_format=integer", R"({"model": "ohr-c500", "options": {"energy_unit": "MWh"}})",
         R"({"model": "ohr-c500", "options": {"energy_unit": "MWh", "power_format": "integer"}})"},
        {"e8300:1,board=2", R"({"model": "e8300", "options": {"side": "secondary"}})",
         R"({"model": "e8300", "options": {"side": "secondary", "board": "2"}})"},
        {"din-rail:1,variant=single-phase",
         R"({"model": "din-rail", "reverse": ["l2"], "except": ["current_l3", "frequency"]})",
         R"({"model": "din-rail", "options": {"variant": "single-phase"}, "except": ["frequency"]})"},
        {"din-rail:1,variant=three-phase", R"({"model": "ohr-c500", "options": {"energy_unit": "kWh"}})",
         R"({"model": "din-rail", "options": {"variant": "three-phase"}})"},
        {"sdm120", R"({"model": "ohr-c500", "options": {"energy_unit": "kWh"}, "clock_sync": true, "reverse": ["l2"],
                       "poll": {"live": "2s", "harmonics": "off"}, "titles": {"voltage_l3": "Third"}})",
         R"({"model": "sdm120", "poll": {"live": "2s"}})"},
    }));
    SimulatedBus simulated_bus({meter});
    CHECK(cured(simulated_bus, before) == nlohmann::json::parse(after));
}

TEST_CASE("the option for the counter's unit cures the counter") {
    SimulatedBus simulated_bus({"b-series:1,energy_in=kwh"});
    CHECK(cured(simulated_bus, R"({"model": "b-series"})", 90s)["options"]["energy_in"] == "kwh");
}

TEST_CASE("a multiply that repeats the meter's own ratio is taken out") {
    SimulatedBus simulated_bus({"pm40"});
    simulated_bus.set("ct_ratio", 40.0);
    simulated_bus.meter().circuit().install({10});
    CHECK(cured(simulated_bus, R"({"model": "pm40", "multiply": {"current": "200/5"}})").dump() ==
          R"({"model":"pm40"})");
}

TEST_CASE(
    "a voltage ratio that the readings leave out is cured by multiply, and the findings then show the site's volts") {
    SimulatedBus simulated_bus({"ohr-c500"});
    simulated_bus.set("pt_ratio", 100.0);  // the simulator goes on reporting 230 V
    const auto entry = cured(simulated_bus, R"({"model": "ohr-c500", "multiply": {"current": 2}})");
    CHECK(entry["multiply"].dump() == R"({"current":2,"voltage":100})");
    simulated_bus.set("voltage_l1", 230.0);
    expect_findings(examine(simulated_bus, ordered_json::parse(entry.dump())), Verdict::ok, {"reads 23000 V on L1"});
}

TEST_CASE("a wrong clock is cured by clock_sync, unless the device is read-only") {
    SimulatedBus simulated_bus({"pm40"});
    ordered_json entry{{"model", "pm40"}, {"timezone", "Europe/Berlin"}};
    put_clock_ahead(simulated_bus, 20s);
    expect_findings(examine(simulated_bus, entry), Verdict::ok, {"clock is right"});
    put_clock_ahead(simulated_bus, 8h);
    expect_findings(examine(simulated_bus, entry), Verdict::fault, {"8 hours ahead", "another time zone"});
    put_clock_ahead(simulated_bus, -10min);
    expect_findings(examine(simulated_bus, entry), Verdict::fault, {"10 minutes behind"});
    CHECK(cured(simulated_bus, entry.dump())["clock_sync"] == true);
    entry["allow"] = ordered_json::array();
    const auto finding = examine(simulated_bus, entry).front();
    CHECK(finding.advice == "Set the clock on the meter.");
    CHECK(finding.settings.empty());
}

TEST_CASE("every value of a built-in option has a meaning in plain words") {
    for (const auto& register_map : all_register_maps()) {
        for (const auto& option : register_map->model.options) {
            if (option.values.empty() && !option.selects_device) continue;  // the doctor does not try these
            INFO(register_map->model.name << " " << option.name);
            CHECK_FALSE(option.title.empty());
            check_plain_words(
                {.verdict = Verdict::ok, .detail = meaning_of(option, *register_map) + ".", .title = option.title});
        }
    }
}

TEST_CASE("a meaning must be for a value of its option, unless it is inherited") {
    yaml::Problems problems;
    CHECK_FALSE(compile_mapping("extends: b-series\noptions: {energy_in: {meanings: {mwh: counts in MWh}}}", problems));
    CHECK(mentions(joined(problems.errors()), R"(energy_in cannot be "mwh")"));
    const auto narrowed = valid_mapping("extends: b-series\noptions: {energy_in: {values: [wh]}}");
    CHECK(meaning_of(narrowed->model.options.front(), *narrowed) == "counts energy in Wh");
}

}  // namespace meterbridge::commissioning::test
