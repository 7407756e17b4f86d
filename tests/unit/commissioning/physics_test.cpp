// The physics checks on samples written in the test: unusual loads and counters must not be reported as faults.

#include "bridge/commissioning/doctor/physics.h"

#include <cmath>

#include "tests/unit/commissioning/simulated_bus.h"

namespace meterbridge::commissioning::test {

TEST_CASE("idling motors are not taken for miswired CTs") {
    Sample sample;
    for (const auto& phase : phase_suffixes) {
        sample.numbers.insert({{"voltage" + phase, {230}},
                               {"current" + phase, {10}},
                               {"active_power" + phase, {460}},
                               {"reactive_power" + phase, {2253}}});
    }
    expect_findings(check_sample(sample), Verdict::unsure, {"too reactive to tell"});
}

TEST_CASE("a load that jumps between two requests is no fault") {
    const auto sample = [](double amperes, double volt_amperes) {
        return Sample{0, {{"voltage_l1", {230}}, {"current_l1", {amperes}}, {"apparent_power_l1", {volt_amperes}}}};
    };
    expect_findings(check_samples(std::vector{sample(1, 230), sample(1, 2300), sample(10, 2300)}), Verdict::ok,
                    {"S against"});
}

TEST_CASE("a counter that is updated in batches is no fault") {
    std::vector<Sample> samples;
    for (int second = 0; second < 200; second += 4) {
        const int booked = second / 60;
        samples.push_back({1.0 * second, {{"active_power", {3600}}, {"active_energy_import", {0.06 * booked, 0.001}}}});
        Findings so_far;
        check_counter(samples, so_far);
        CHECK(format_findings(so_far, Verdict::fault).empty());
    }
    expect_findings(check_samples(samples), Verdict::ok, {"grew by 0.12 kWh"});
}

TEST_CASE("a counter whose batches are about as large as its steps is no fault") {
    const double batch_seconds = GENERATE(1.25, 2.5, 10.0);
    const double step = 0.001 * batch_seconds * GENERATE(0.35, 0.55, 0.7, 1.3, 1.8);
    const int first = GENERATE(range(0, 30, 3));
    std::vector<Sample> samples;
    Findings so_far;
    for (int second = first; second < first + 70; ++second) {
        const double booked = 0.001 * batch_seconds * std::floor(second / batch_seconds);
        const Measurement shown{step * std::floor(booked / step), step};
        samples.push_back({1.0 * second, {{"active_power", {3600}}, {"active_energy_import", shown}}});
        check_counter(samples, so_far);
    }
    CHECK(format_findings(so_far, Verdict::fault).empty());
    CHECK(so_far.back().verdict == Verdict::ok);
}

}  // namespace meterbridge::commissioning::test
