// The physics checks on samples written in the test: unusual loads and counters must not be reported as faults.

#include "bridge/commissioning/doctor/physics.h"

#include <cmath>

#include "tests/unit/commissioning/simulated_bus.h"

namespace meterbridge::commissioning::test {

Findings check_samples(const std::vector<Sample>& samples) {
    Watch watch;
    for (const auto& sample : samples) watch.add(sample);
    return watch.findings();
}

TEST_CASE("idling motors are not taken for miswired CTs") {
    Sample sample;
    for (const auto& phase : phase_suffixes) {
        sample.numbers.insert({{"voltage" + phase, {230}},
                               {"current" + phase, {10}},
                               {"active_power" + phase, {460}},
                               {"reactive_power" + phase, {2253}}});
    }
    expect_findings(check_sample(sample), Verdict::unsure, {"such as an idling motor"});
}

TEST_CASE("a load that jumps between two requests is no fault") {
    const auto sample = [](double amperes, double volt_amperes) {
        return Sample{0, {{"voltage_l1", {230}}, {"current_l1", {amperes}}, {"apparent_power_l1", {volt_amperes}}}};
    };
    expect_findings(check_samples(std::vector{sample(1, 230), sample(1, 2300), sample(10, 2300)}), Verdict::ok,
                    {"S against"});
}

TEST_CASE("a counter that is updated in batches is no fault") {
    Watch watch;
    for (int second = 0; second < 200; second += 4) {
        const int booked = second / 60;
        watch.add({1.0 * second, {{"active_power", {3600}}, {"active_energy_import", {0.06 * booked, 0.001}}}});
        CHECK(format_findings(watch.findings(), Verdict::fault).empty());
    }
    expect_findings(watch.findings(), Verdict::ok, {"rose by 120 Wh"});
}

TEST_CASE("a counter whose batches are about as large as its steps is no fault") {
    const double batch_seconds = GENERATE(1.25, 2.5, 10.0);
    const double step = 0.001 * batch_seconds * GENERATE(0.35, 0.55, 0.7, 1.3, 1.8);
    const int first = GENERATE(range(0, 30, 3));
    CounterCheck counter;
    Findings so_far;
    for (int second = first; second < first + 70; ++second) {
        const double booked = 0.001 * batch_seconds * std::floor(second / batch_seconds);
        const Measurement shown{step * std::floor(booked / step), step};
        counter.add({1.0 * second, {{"active_power", {3600}}, {"active_energy_import", shown}}});
        so_far.push_back(counter.finding().value());
    }
    CHECK(format_findings(so_far, Verdict::fault).empty());
    CHECK(so_far.back().verdict == Verdict::ok);
}

TEST_CASE("a fault outlasts its load, and goes soon after it is put right however long it has been watched") {
    Watch watch;
    const auto watch_for = [&](int count, double amperes, double volt_amperes) {
        for (int i = 0; i < count; ++i)
            watch.add({0, {{"voltage_l1", {230}}, {"current_l1", {amperes}}, {"apparent_power_l1", {volt_amperes}}}});
        return watch.findings();
    };
    expect_findings(watch_for(300, 10, 23'000), Verdict::fault, {"10 times too high"});
    expect_findings(watch_for(100, 0, 0), Verdict::fault, {"10 times too high"});
    expect_findings(watch_for(3, 10, 2300), Verdict::ok,
                    {"230 V and 10 A make 2300 VA, and the meter reports 2300 VA."});
}

TEST_CASE("the rarer findings are in plain words too") {
    const auto [sample, verdict, words] = GENERATE(table<Sample, Verdict, std::string>({
        {Sample{0, {{"voltage_l1", {0}}, {"frequency", {0}}}}, Verdict::unsure, "voltage inputs seem to be dead"},
        {Sample{0, {{"voltage_l1", {230}}, {"voltage_l2", {3}}}}, Verdict::unsure,
         "3 V on L2. A phase seems to be missing"},
        {Sample{0, {{"voltage_l1", {230}}, {"current_l1", {5}}, {"active_power", {0}}}}, Verdict::unsure,
         "5 A flows, but the meter reads 0 W"},
        {Sample{0, {{"voltage_l12", {400}}, {"active_power", {900}}}}, Verdict::unsure,
         "draws 900 W. Without a neutral"},
        {Sample{0, {{"voltage_l1", {23}}}}, Verdict::fault, "23 V on L1. That is too low"},
        {Sample{0, {{"voltage_l1", {3e30}}}}, Verdict::fault, "over a trillion V"},
        {Sample{0, {{"current_l1", {3e-41}}}}, Verdict::fault, R"("Current L1" is far smaller than)"},
        {Sample{0, {{"voltage_l1", {230}}, {"voltage_l2", {230}}, {"voltage_l12", {4}}}}, Verdict::fault,
         "4 V between phases"},
        {Sample{0, {}, {1, {100, 3, 0, 1}}}, Verdict::fault, "mostly the even ones"},
        {Sample{0,
                {{"current_unbalance", {10}},
                 {"current_positive_sequence", {50}},
                 {"current_negative_sequence", {1}},
                 {"current_zero_sequence", {5}}}},
         Verdict::fault, "negative-sequence current of 5 A"},
    }));
    expect_findings(check_sample(sample), verdict, {words});
}

}  // namespace meterbridge::commissioning::test
