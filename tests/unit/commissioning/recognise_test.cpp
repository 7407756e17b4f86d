// Recognising the model and the options of a simulated meter.

#include "bridge/commissioning/recognise.h"

#include "tests/unit/commissioning/simulated_bus.h"

namespace meterbridge::commissioning::test {

TEST_CASE("every built-in model is recognised or shortlisted") {
    for (const auto& model : models().names()) {
        Strings names;
        for (const auto& candidate : SimulatedBus({model}).recognise_model()) {
            names.push_back(candidate.model().name);
            const auto& register_map = *candidate.devices.front();
            CHECK((candidate.certainty != Certainty::possible) == (register_map.sure || register_map.likely));
            if (names.back() == model) CHECK(changed_options(register_map).empty());
        }
        INFO(model << " is taken for: " << joined(names));
        CHECK(std::ranges::count(names, model) == 1);
    }
}

TEST_CASE("options that show in the registers are recognised") {
    const auto options_of = [](std::initializer_list<std::string> meters) {
        const auto candidates = SimulatedBus(meters).recognise_model();
        REQUIRE(candidates.size() == 1);
        Strings found;
        for (const auto& device : candidates[0].devices) found.push_back(joined(changed_options(*device)));
        return found;
    };
    for (const std::string variant : {"single-phase", "single-phase-advanced", "three-phase"})
        CHECK(options_of({"din-rail:1,variant=" + variant}) == Strings{"variant: " + variant});
    CHECK(options_of({"ohr-c500:1,power_format=integer"}) == Strings{"power_format: integer"});
    CHECK(options_of({"e8300:1,board=1", "e8300:1,board=4"}) == Strings{"board: 1", "board: 4"});
}

TEST_CASE("a unit that answers every read with zeros matches no model") {
    SimulatedBus simulated_bus({"din-rail"});
    simulated_bus.tamper = [](const modbus::RegisterRange&, modbus::Words& words) { std::ranges::fill(words, 0); };
    CHECK(simulated_bus.recognise_model().empty());
}

}  // namespace meterbridge::commissioning::test
