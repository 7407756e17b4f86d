#pragma once

#include <string>

#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

/// The site, and the last `line_count` things that happened before the violation.
std::string failure_story(const Record& record, const Violation& violation, size_t line_count);
/// The violation, with the setting that replays it.
std::string failure_line(uint64_t seed, const Record& record, const Violation& violation);

/// The sums over many runs.
class Totals {
public:
    void add(const Record& record, const Verdict& verdict);
    std::string text() const;

private:
    Duration simulated_time_{};
    Tally sizes_;
    Tally faults_;
    Tally checks_;
};

}  // namespace meterbridge::seeded
