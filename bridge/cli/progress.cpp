#include "bridge/cli/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace meterbridge::cli {

ProgressBar::ProgressBar(bool among_lines) : in_place_(!among_lines && isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() {
    if (in_place_) static_cast<void>(std::fputs("\r\x1b[K", stderr));
}

void ProgressBar::show(double share, Duration left, const std::string& doing) {
    if (steady_now() < next_at_) return;
    next_at_ = steady_now() + (in_place_ ? 100ms : 5000ms);
    constexpr size_t width = 20;
    const auto seconds = std::max<int64_t>(std::chrono::ceil<std::chrono::seconds>(left).count(), 0);
    const std::string filled(static_cast<size_t>(std::clamp(share, 0.0, 1.0) * width), '#');
    fmt::print(stderr, "{}[{:.<{}}] up to {}:{:02} left, {}{}", in_place_ ? "\r" : "", filled, width, seconds / 60,
               seconds % 60, doing, in_place_ ? "\x1b[K" : "\n");
}

}  // namespace meterbridge::cli
