// The doctor on simulated meters: healthy, misconfigured and miswired.

#include "bridge/commissioning/doctor/physics.h"
#include "tests/unit/commissioning/simulated_bus.h"

namespace meterbridge::commissioning::test {

TEST_CASE("a healthy meter raises no fault, whatever its model and options") {
    for (const auto& register_map : all_register_maps()) {
        INFO(SimulatedBus::spec_of(*register_map));
        expect_findings(SimulatedBus({SimulatedBus::spec_of(*register_map)}).run_doctor(register_map, 4s), Verdict::ok,
                        {"registers"});
    }
}

TEST_CASE("a healthy meter raises no fault when idle or exporting, and the doctor says what it cannot tell") {
    for (const auto& model : models().names()) {
        INFO(model);
        if (!built_in_register_map(model)->find_point("active_power")) continue;  // this device measures no power
        for (const double load : {0.0, -1.0}) {
            SimulatedBus simulated_bus({model});
            simulated_bus.meter().circuit().install({load});
            expect_findings(simulated_bus.run_doctor(model, 2s), Verdict::unsure, {load == 0 ? "too little load" : ""});
        }
    }
    SimulatedBus generator({"pm40"});
    generator.meter().circuit().install({-1});
    expect_findings(generator.run_doctor("pm40", 10s), Verdict::unsure,
                    {"right for a generator; otherwise every CT is reversed"});
}

TEST_CASE("the doctor names the option that fixes the readings") {
    const auto [meter, advice] = GENERATE(table<std::string, std::string>({
        {"ohr-c500:1,power_format=integer", "set options: {power_format: integer}"},
        {"ohr-c500:1,energy_unit=kWh", "1000 times too high -> set options: {energy_unit: kWh}"},
        {"ohr-c500:1,energy_unit=kWh,power_format=integer", "{power_format: integer, energy_unit: kWh}"},
        {"din-rail:1,variant=three-phase", "set options: {variant: three-phase}"},
        {"din-rail:1,variant=single-phase-advanced", "set options: {variant: single-phase-advanced}"},
        {"e8300:1,board=2", "set model: e8300, options: {board: 2}"},
    }));
    expect_findings(SimulatedBus({meter}).run_doctor(split(meter, ':')[0]), Verdict::fault, {advice});
}

TEST_CASE("a counter that stands still is explained by a coarser unit") {
    expect_findings(
        SimulatedBus({"ohr-c500"}).run_doctor(built_in_register_map("ohr-c500", {{"energy_unit", "kWh", {}}})),
        Verdict::fault, {"grew by 0 kWh", "set options: {energy_unit: MWh}"});
}

TEST_CASE("if the watch is too short for the counter's step, the doctor suggests a longer one, which gives a result") {
    // One step of the counter is 10 kWh, which takes nearly four hours at 2.6 kW.
    expect_findings(SimulatedBus({"ohr-c500"}).run_doctor("ohr-c500"), Verdict::unsure,
                    {"steps of 10 kWh", "--watch 13h"});
    expect_findings(SimulatedBus({"ohr-c500"}).run_doctor("ohr-c500", 24h), Verdict::ok,
                    {"counter against power", "MWh fits better"});
}

TEST_CASE("a transformer ratio that is applied twice or not at all is found") {
    // This meter already applies the CT ratio, so a register map that multiplies by the ratio applies it twice.
    SimulatedBus twice({"e8300:1,side=secondary"});
    twice.set("ct_ratio", 40.0);
    twice.meter().circuit().install({3});
    expect_findings(twice.run_doctor("e8300"), Verdict::fault, {"applied twice -> set options: {side: secondary}"});

    Sample sample{0, {{"voltage_l1", {577'000}}, {"pt_ratio", {100}}, {"current_l1", {6400}}, {"ct_ratio", {40}}}};
    expect_findings(check_sample(sample), Verdict::fault,
                    {"5770 V at the meter's inputs: the ratio seems to be applied twice", "160 A"});

    SimulatedBus lacking({"e8300:1,side=secondary"});
    lacking.set("pt_ratio", 100.0);
    expect_findings(lacking.run_doctor(built_in_register_map("e8300", {{"side", "secondary", {}}})), Verdict::fault,
                    {"left out -> set options: {side: primary}"});
}

TEST_CASE("if the configured model is wrong, the doctor names the right one") {
    expect_findings(SimulatedBus({"pm40"}).run_doctor("s6-300"), Verdict::fault,
                    {"says it is pm40 -> set model: pm40"});
    expect_findings(SimulatedBus({"din-rail:1,variant=three-phase"}).run_doctor("ohr-c500"), Verdict::fault,
                    {"set model: din-rail, options: {variant: three-phase}"});
}

TEST_CASE("floats in the other word order are found") {
    SimulatedBus simulated_bus({"din-rail"});
    simulated_bus.tamper = [](const modbus::RegisterRange& read, modbus::Words& words) {
        for (size_t i = 0; read.end() <= 0x3A && i + 1 < words.size(); i += 2) std::swap(words[i], words[i + 1]);
    };
    expect_findings(simulated_bus.run_doctor("din-rail"), Verdict::fault, {"the word order is wrong"});
}

TEST_CASE("powers that are off by a factor are found") {
    const int factor = GENERATE(10, 1000);
    SimulatedBus simulated_bus({"pm40"});
    simulated_bus.tamper = [factor](const modbus::RegisterRange& read, modbus::Words& words) {
        for (size_t i = 0; read.address >= 0x1200 && read.end() <= 0x1218 && i < words.size(); i += 2) {
            const int watts = words[i] * factor;
            words[i] = static_cast<uint16_t>(watts);
            words[i + 1] = static_cast<uint16_t>(watts >> 16);
        }
    };
    expect_findings(simulated_bus.run_doctor("pm40"), Verdict::fault,
                    {"S against V x I", fmt::format(": {} times too high", factor)});
}

TEST_CASE("a single value that disagrees is found") {
    const auto [model, point, value, expected_text] = GENERATE(table<std::string, std::string, double, std::string>({
        {"pm40", "frequency", 5, "5 Hz is neither 50 nor 60"},
        {"pm40", "active_power", 262, "the sum of its phases"},
        {"pm40", "power_factor_l2", 0.095, "S x PF"},
        {"pm40", "reactive_power_l1", 3590, "P and Q against S"},
        {"e8300", "power_factor", 1.9, "power_factor cannot be 1.9"},
        {"din-rail", "raw_apparent_power", 276'000, "100 times too high"},
        {"e8300", "voltage_thd_l1", 21, "10 times too low"},
    }));
    SimulatedBus simulated_bus({model});
    simulated_bus.set(point, value);
    expect_findings(simulated_bus.run_doctor(model, 10s), Verdict::fault, {expected_text});
}

TEST_CASE("reversed and swapped CTs are told apart") {
    const std::string model = GENERATE("pm40", "ohr-c500", "din-rail", "s6-300", "e8300");
    const auto faults = [&](const sim::Installation& installation) {
        SimulatedBus simulated_bus({model});
        simulated_bus.meter().circuit().install(installation);
        const auto text = format_findings(simulated_bus.run_doctor(model, 5s), Verdict::fault);
        return text.substr(0, text.find(" (degrees"));
    };
    CHECK(faults({1, {false, true, false}}) == "current transformers: the CT of L2 is reversed");
    CHECK(faults({1, {true, false, true}}) ==
          "current transformers: the CT of L1 is reversed, and the CT of L3 is reversed");
    CHECK(faults({1, {}, {{0, 2}}}) == "current transformers: the CTs of L1 and L3 are swapped");
    CHECK(faults({1, {true, false, false}, {{1, 2}}}) ==
          "current transformers: the CTs of L2 and L3 are swapped, and the CT of L1 is reversed");
}

TEST_CASE("for a backward CT the doctor offers the reverse line, and is content once it is there") {
    const auto findings = [](const std::string& model, std::array<bool, 3> backward, std::set<int> configured) {
        SimulatedBus simulated_bus({model});
        simulated_bus.meter().circuit().install({1, backward});
        simulated_bus.configured_reverse = std::move(configured);
        return simulated_bus.run_doctor(model, 5s);
    };
    expect_findings(findings("sdm630", {false, true, false}, {}), Verdict::fault,
                    {R"(exchange the CT's S1 and S2, or add "reverse: [l2]" to the device)"});
    expect_findings(findings("sdm630", {false, true, false}, {2}), Verdict::ok, {"power flows in on L1, L2, L3"});
    expect_findings(findings("sdm630", {true, true, false}, {2}), Verdict::fault, {R"(line to "reverse: [l1, l2]")"});
    expect_findings(findings("sdm630", {}, {2}), Verdict::fault, {R"(remove the device's "reverse")"});
    expect_findings(findings("sdm630", {true, true, true}, {}), Verdict::unsure, {R"(add "reverse: true")"});
    expect_findings(findings("sdm120", {true}, {}), Verdict::unsure, {R"(add "reverse: true")"});
    expect_findings(findings("sdm120", {true}, {1, 2, 3}), Verdict::ok, {"power flows in on L1"});
}

TEST_CASE("a clock that is off is found, and whole hours suggest another time zone") {
    const auto findings = [](Duration ahead) {
        SimulatedBus simulated_bus({"pm40"});
        const auto& register_map = simulated_bus.meter().register_map();
        const auto& layout = register_map.points[register_map.find_point("clock").value()].field.layout;
        simulated_bus.set("clock", model::format_meter_time(layout, simulated_bus.wall() + ahead, {}));
        return simulated_bus.run_doctor("pm40", 5s);
    };
    expect_findings(findings(-10min), Verdict::fault,
                    {"behind this machine -> set it with `meterbridge write clock now`"});
    expect_findings(findings(8h), Verdict::fault, {"timezone"});
    expect_findings(findings(20s), Verdict::ok, {"clock"});
}

}  // namespace meterbridge::commissioning::test
