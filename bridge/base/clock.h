#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace meterbridge {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;
/// Every timer runs on this clock, so that a step of the wall clock moves none.
using Instant = std::chrono::steady_clock::time_point;
/// Only for stamping readings and setting meters' clocks.
using WallTime = std::chrono::system_clock::time_point;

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

/// False for a time before this program existed: a board that has booted without a battery clock.
bool is_plausible(WallTime time);

/// The time as logic sees it. Tests advance one of their own.
class Clock {
public:
    virtual ~Clock() = default;
    virtual Instant now() const { return steady_now(); }
    virtual WallTime wall() const { return wall_now(); }
    /// Whether a time service such as NTP is steering the wall clock.
    virtual bool synchronised() const;
};

}  // namespace meterbridge
