#include "bridge/base/clock.h"

#include <fmt/core.h>
#include <sys/timex.h>

#include <ctime>
#include <fstream>

namespace meterbridge {

int64_t to_unix_ms(WallTime time) {
    return std::chrono::floor<std::chrono::milliseconds>(time.time_since_epoch()).count();
}

WallTime from_unix_ms(int64_t milliseconds) { return WallTime(std::chrono::milliseconds(milliseconds)); }

std::string format_utc(WallTime time) {
    const auto midnight = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(midnight);
    const std::chrono::hh_mm_ss day(std::chrono::floor<std::chrono::milliseconds>(time - midnight));
    return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), day.hours().count(),
                       day.minutes().count(), day.seconds().count(), day.subseconds().count());
}

bool Clock::synchronised() const {
    timex state{};
    const int status = ntp_adjtime(&state);
    return status >= 0 && status != TIME_ERROR;
}

std::string Clock::boot_id() const {
    std::string id;
    std::ifstream("/proc/sys/kernel/random/boot_id") >> id;
    return id;
}

}  // namespace meterbridge
