// Random sites and random faults, judged by an oracle. docs/simulation.md says how to run and replay them.

#include <cstdlib>
#include <iostream>

#include "bridge/base/text.h"
#include "tests/simulation/report.h"
#include "tests/simulation/scenario.h"
#include "tests/unit/support/catch.h"

namespace meterbridge::seeded {

namespace {

constexpr Duration run_length = 12h;
/// About a minute when optimised, and ten seconds under a sanitizer.
constexpr uint64_t usual_seed_count = METERBRIDGE_OPTIMISED ? 100 : 1;

std::optional<uint64_t> setting(const char* name) {
    const char* text = std::getenv(name);
    if (text == nullptr) return std::nullopt;
    const auto number = parse_integer(text);
    if (!number || *number < 0) FAIL(name << " must be a whole number");
    return static_cast<uint64_t>(*number);
}

}  // namespace

TEST_CASE("whatever coincides, the guarantees hold", "[seeds]") {
    const auto chosen_seed = setting("SIMULATION_SEED");
    const auto chosen_count = setting("SIMULATION_SEEDS");
    const auto first = chosen_seed.value_or(1);
    const auto count = chosen_count.value_or(chosen_seed ? 1 : usual_seed_count);
    const auto history_lines = setting("SIMULATION_HISTORY").value_or(80);

    Totals totals;
    size_t failed_seeds = 0;
    for (auto seed = first; seed < first + count; ++seed) {
        INFO("SIMULATION_SEED=" << seed);
        Record record;
        play_scenario(seed, run_length, record);
        const auto verdict = judge(record);
        totals.add(record, verdict);
        if (verdict.violations.empty()) continue;
        // Only the first failure is told in full. The others get their last line, which is enough to replay them.
        const auto& violation = verdict.violations.front();
        if (failed_seeds++ == 0) std::cout << failure_story(record, violation, static_cast<size_t>(history_lines));
        std::cout << failure_line(seed, record, violation) << std::flush;
    }
    if (chosen_count) std::cout << totals.text();
    CHECK(failed_seeds == 0);
}

TEST_CASE("a seed gives the same run every time") {
    const auto history = [] {
        Record record;
        play_scenario(1, 30min, record);
        std::string text;
        for (const auto& [at, line] : record.history) {
            // Log lines can name the temporary folder, which differs.
            text += fmt::format("{} {}\n", at.time_since_epoch().count(), line.starts_with("log: ") ? "" : line);
        }
        return text;
    };
    CHECK(stable_hash(history()) == stable_hash(history()));
}

}  // namespace meterbridge::seeded
