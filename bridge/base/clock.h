#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace meterbridge {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;
/// A time on the monotonic clock. Every timer and timeout uses it, so setting the machine's date disturbs none of them.
using Instant = std::chrono::steady_clock::time_point;
/// A date and time of day. It is only for timestamps, for what must survive a restart, and for setting meters' clocks.
using WallTime = std::chrono::system_clock::time_point;

// For code that waits on real descriptors or threads. Logic takes a Clock instead, so that tests can control its time.
inline Instant steady_now() { return std::chrono::steady_clock::now(); }
inline WallTime wall_now() { return std::chrono::system_clock::now(); }

inline double to_seconds(Duration time) { return std::chrono::duration<double>(time).count(); }
inline Duration from_seconds(double seconds) {
    return std::chrono::round<Duration>(std::chrono::duration<double>(seconds));
}

int64_t to_unix_ms(WallTime time);
WallTime from_unix_ms(int64_t milliseconds);

/// `2026-01-05T08:00:00.120Z`
std::string format_utc(WallTime time);

/// The machine's monotonic clock and wall clock. Tests override it with clocks that they move themselves.
class Clock {
public:
    virtual ~Clock() = default;
    virtual Instant now() const { return steady_now(); }
    virtual WallTime wall() const { return wall_now(); }
    /// Whether a time service such as NTP keeps the wall clock right.
    virtual bool synchronised() const;
    /// A word that changes when the machine reboots, which starts the monotonic clock again. Empty if it is unknown.
    virtual std::string boot_id() const;
};

}  // namespace meterbridge
