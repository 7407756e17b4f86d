#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge {

/// How far the wall clock can be trusted, from least to most. Many small boards have no battery-backed clock: they boot
/// with a wrong time, and NTP corrects it later in one step.
enum class WallClockStatus {
    unset,           ///< certainly wrong: it shows a date before this program was written
    unsynchronised,  ///< perhaps wrong: the date is possible, but no time service confirms it
    synchronised,
};

WallClockStatus wall_clock_status(const Clock& clock);
/// When this program was written.
constexpr WallTime earliest_possible_time = std::chrono::sys_days(std::chrono::year(2026) / std::chrono::October / 1);
/// Whether `time` can only have come from a clock that is WallClockStatus::unset.
bool is_unset(WallTime time);

/// A moment that must be found again after a restart. It is recorded by both clocks, because the wall clock may be
/// wrong, and the monotonic clock starts again when the machine reboots.
struct Timestamp {
    WallTime wall;
    WallClockStatus status = WallClockStatus::unsynchronised;  ///< of the wall clock at the time
    std::string boot;                                          ///< see Clock::boot_id; empty if unknown
    Instant monotonic;

    /// Everything but `wall`, as one line of text.
    std::string details() const;
    /// The reverse. Invalid or empty details give a timestamp that goes by the wall clock alone.
    static Timestamp parse(WallTime wall, std::string_view details);
};

/// The service's one view of the time of day. Timers, counters and the backlog all get their timestamps from it, and
/// hear from it when the clock is stepped. Any thread may call the const functions.
class WallClock {
public:
    /// `step` is positive if the clock was put forward.
    using Listener = std::function<void(Duration step)>;

    explicit WallClock(const Clock& clock);

    const Clock& clock() const { return clock_; }
    Instant started_at() const { return started_at_; }
    WallClockStatus status() const { return wall_clock_status(clock_); }
    /// Whether the clock is as right as it is going to get: it is synchronised, or a time service has had ten minutes.
    bool is_settled() const;

    Timestamp timestamp(Instant time) const;
    /// Where `stamp` lies on the monotonic clock, as far as is known now. The answer can change when the clock is
    /// stepped. Empty if it cannot be known, because the stamp is from an unset clock before a reboot.
    std::optional<Instant> instant_of(const Timestamp& stamp) const;
    /// For a stamp of something past: whether that happened since the bridge started.
    bool is_from_this_run(const Timestamp& stamp) const {
        return !boot_.empty() && stamp.boot == boot_ && stamp.monotonic >= started_at_ &&
               stamp.monotonic <= clock_.now();
    }
    /// Whether `instant_of` is certain to be right to a minute, rather than the best guess.
    bool knows_age_of(const Timestamp& stamp) const;

    void subscribe(Listener listener) { listeners_.push_back(std::move(listener)); }
    /// Calls the listeners if the wall clock has stepped by a second or more since they were last called.
    void check();
    /// For a listener: whether the clock is known to be better after the step than before. Any other step may just as
    /// well be a mistake, or the end of a suspension, and the earlier times were then right.
    bool step_was_correction() const { return status() > status_before_step_; }

private:
    const Clock& clock_;
    Instant started_at_;
    std::string boot_;
    Duration offset_;  ///< the wall clock minus the monotonic clock
    WallClockStatus status_before_step_;
    Instant read_status_at_;
    std::vector<Listener> listeners_;
};

}  // namespace meterbridge
