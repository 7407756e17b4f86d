#pragma once

// The oracle judges a record by docs/energy.md and docs/guarantees.md. It shares no logic with the bridge.

#include <fmt/core.h>

#include "tests/simulation/record.h"

namespace meterbridge::seeded {

struct Verdict {
    std::vector<Violation> violations;
    Tally checks;  ///< how often each rule was applied, and each documented limit was needed

    template <class... Args>
    void fail(Instant at, fmt::format_string<Args...> format, Args&&... args) {
        violations.push_back({at, fmt::format(format, std::forward<Args>(args)...)});
    }
};

/// Applies all the checks below. The violations are in order of time.
Verdict judge(const Record& record);

/// The continuous value gains what was used, and the raw counter shows no glitch.
void check_energy(const Record& record, const MeterRecord& meter, Verdict& verdict);
/// `_today` is the gain since midnight, and is null only for a reason.
void check_today(const Record& record, const MeterRecord& meter, Verdict& verdict);
/// Every write was asked for, and every timer ends on time.
void check_relay(const Record& record, size_t meter, size_t relay, Verdict& verdict);
/// Each command has one result, which is true.
void check_results(const Record& record, Verdict& verdict);
/// Each reading is delivered with its true time, or counted as dropped.
void check_delivery(const Record& record, Verdict& verdict);
/// The broker's limits are kept, and a removed device's topics are deleted.
void check_broker(const Record& record, Verdict& verdict);
/// A dead meter takes little of its neighbours' time on the bus.
void check_backing_off(const Record& record, size_t meter, Verdict& verdict);

}  // namespace meterbridge::seeded
