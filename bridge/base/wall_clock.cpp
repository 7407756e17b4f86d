#include "bridge/base/wall_clock.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/enum_names.h"
#include "bridge/base/text.h"

namespace meterbridge {

namespace {

constexpr Duration min_step = 1s;
constexpr Duration time_service_timeout = 10min;
/// A century. A larger stored number is damaged, and could overflow an Instant.
constexpr int64_t max_uptime_ms = 3'000'000'000'000;

constexpr EnumNames<WallClockStatus, 3> clock_status_names{{{WallClockStatus::unset, "unset"},
                                                            {WallClockStatus::unsynchronised, "unsynchronised"},
                                                            {WallClockStatus::synchronised, "synchronised"}}};

}  // namespace

bool is_unset(WallTime time) { return time < earliest_possible_time; }

WallClockStatus wall_clock_status(const Clock& clock) {
    if (is_unset(clock.wall())) return WallClockStatus::unset;
    return clock.synchronised() ? WallClockStatus::synchronised : WallClockStatus::unsynchronised;
}

std::string Timestamp::details() const {
    return fmt::format("{} {} {}", name_of(clock_status_names, status), boot, monotonic.time_since_epoch() / 1ms);
}

Timestamp Timestamp::parse(WallTime wall, std::string_view details) {
    auto words = split(details, ' ');
    words.resize(3);
    const auto status = value_named(clock_status_names, words[0]);
    const auto uptime = parse_integer(words[2]);
    if (!status || !uptime || *uptime < 0 || *uptime > max_uptime_ms)
        return {wall, is_unset(wall) ? WallClockStatus::unset : WallClockStatus::unsynchronised};
    return {wall, *status, words[1], Instant(*uptime * 1ms)};
}

WallClock::WallClock(const Clock& clock)
    : clock_(clock),
      started_at_(clock.now()),
      boot_(clock.boot_id()),
      offset_(clock.wall().time_since_epoch() - started_at_.time_since_epoch()),
      status_before_step_(status()) {}

bool WallClock::is_settled() const {
    return clock_.now() - started_at_ >= time_service_timeout || status() == WallClockStatus::synchronised;
}

Timestamp WallClock::timestamp(Instant time) const {
    return {clock_.wall() + (time - clock_.now()), status(), boot_, time};
}

std::optional<Instant> WallClock::instant_of(const Timestamp& stamp) const {
    const auto by_wall_clock = clock_.now() + (stamp.wall - clock_.wall());
    const bool clock_was_corrected = status() > stamp.status;
    if (boot_.empty() || stamp.boot != boot_) {
        const bool is_unknown = stamp.status == WallClockStatus::unset && clock_was_corrected;
        return is_unknown ? std::nullopt : std::optional(by_wall_clock);
    }
    if (clock_was_corrected) return stamp.monotonic;
    // The monotonic clock never gains time, but it stands still while the machine is suspended. So if the wall clock
    // says that more time has passed, that may be true.
    return std::min(by_wall_clock, stamp.monotonic);
}

bool WallClock::knows_age_of(const Timestamp& stamp) const {
    if (stamp.status == WallClockStatus::synchronised && status() == WallClockStatus::synchronised) return true;
    return !boot_.empty() && stamp.boot == boot_ && instant_of(stamp).value() > stamp.monotonic - 1min;
}

void WallClock::check() {
    const auto before = clock_.now();
    const auto step = clock_.wall().time_since_epoch() - before.time_since_epoch() - offset_;
    if (std::chrono::abs(step) < min_step) {
        // Reading the status takes a system call, and this function is called for every reading.
        if (before >= read_status_at_) {
            status_before_step_ = status();
            read_status_at_ = before + 1s;
        }
        return;
    }
    // If this thread was suspended between reading the two clocks, the delay only looks like a step.
    if (clock_.now() - before > min_step / 10) return;
    offset_ += step;
    for (const auto& listener : listeners_) listener(step);
    status_before_step_ = status();
}

}  // namespace meterbridge
