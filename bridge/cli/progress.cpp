#include "bridge/cli/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace meterbridge::cli {

ProgressBar::ProgressBar(bool has_other_output) : in_place_(!has_other_output && isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() {
    // Erase the bar: return to the start of the line, and clear to its end.
    if (in_place_) static_cast<void>(std::fputs("\r\x1b[K", stderr));
}

void ProgressBar::print(const std::string& line) {
    fmt::print(stderr, "{}{}\n", in_place_ ? "\r\x1b[K" : "", line);
    if (in_place_) next_update_ = {};
}

void ProgressBar::show(double fraction_done, Duration left, const std::string& activity) {
    if (steady_now() < next_update_) return;
    next_update_ = steady_now() + (in_place_ ? 100ms : 5000ms);
    constexpr size_t width = 20;
    const auto seconds = std::max<int64_t>(std::chrono::ceil<std::chrono::seconds>(left).count(), 0);
    const std::string filled(static_cast<size_t>(std::clamp(fraction_done, 0.0, 1.0) * width), '#');
    fmt::print(stderr, "{}[{:.<{}}] up to {}:{:02} left, {}{}", in_place_ ? "\r" : "", filled, width, seconds / 60,
               seconds % 60, activity, in_place_ ? "\x1b[K" : "\n");
}

}  // namespace meterbridge::cli
