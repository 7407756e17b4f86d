#include "bridge/base/wall_clock.h"

namespace meterbridge {

namespace {

constexpr Duration min_step = 1s;

}  // namespace

bool is_unset(WallTime time) { return time < std::chrono::sys_days(2026y / std::chrono::October / 1); }

WallClockStatus wall_clock_status(const Clock& clock) {
    if (is_unset(clock.wall())) return WallClockStatus::unset;
    return clock.synchronised() ? WallClockStatus::synchronised : WallClockStatus::unsynchronised;
}

WallClockMonitor::WallClockMonitor(const Clock& clock)
    : clock_(clock), offset_(clock.wall().time_since_epoch() - clock.now().time_since_epoch()) {}

void WallClockMonitor::check() {
    const auto before = clock_.now();
    const auto step = clock_.wall().time_since_epoch() - before.time_since_epoch() - offset_;
    if (std::chrono::abs(step) < min_step) return;
    // If this thread was suspended between reading the two clocks, the delay only looks like a step.
    if (clock_.now() - before > min_step / 10) return;
    offset_ += step;
    for (const auto& listener : listeners_) listener(step);
}

}  // namespace meterbridge
