#include <algorithm>

#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

namespace {

/// By then the bridge has marked the meter offline, and its probes have slowed to one in 25 s.
constexpr Duration time_to_back_off = 3min;
constexpr Duration window = 2min;
constexpr std::ptrdiff_t most_requests_in_window = 8;

/// The bridge reopens a port on which no meter has answered for 15 s, and then probes faster. That costs nobody time.
bool has_busy_neighbour(const Record& record, const MeterRecord& meter, Instant from, Instant to) {
    return std::ranges::any_of(record.meters, [&](const MeterRecord& other) {
        return other.plan.bus == meter.plan.bus && !other.read_trouble.any_in(from, to) &&
               std::min(other.plan.live_period, other.plan.energy_period) <= 10s;
    });
}

}  // namespace

// Each request to a dead meter keeps the bus for a whole timeout. Counting them is far more sensitive than looking for
// late polls of the neighbours, which have most of the bus to spare.
void check_backing_off(const Record& record, size_t meter, Verdict& verdict) {
    const auto& dead_meter = record.meters[meter];
    const auto& requests = dead_meter.requests_while_dead;
    for (const auto& dead : dead_meter.dead.all()) {
        for (auto from = dead.from + time_to_back_off; from + window < std::min(dead.to, record.end); from += window) {
            const auto to = from + window;
            const auto quiet_from = from - time_to_back_off;
            const bool is_commanded = std::ranges::any_of(record.commands, [&](const Command& command) {
                return command.meter == meter && command.received_at > from - 10s && command.received_at < to;
            });
            if (is_commanded || any_in({&record.bridge_down, &record.reloads}, quiet_from, to) ||
                !has_busy_neighbour(record, dead_meter, quiet_from, to))
                continue;
            ++verdict.checks["bus: dead meters that had to be left alone"];
            const auto count = std::ranges::lower_bound(requests, to) - std::ranges::lower_bound(requests, from);
            if (count > most_requests_in_window)
                verdict.fail(to, "{} is dead, but got {} requests in two minutes", dead_meter.plan.name, count);
        }
    }
}

}  // namespace meterbridge::seeded
