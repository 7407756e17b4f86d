#pragma once

#include <fmt/core.h>

#include <string_view>

namespace meterbridge {

enum class LogLevel { debug, info, warning, error };

void set_log_level(LogLevel level);

/// From now on a thread of its own writes the log, so that a stuck pipe cannot stall a bus.
/// Call it before any other thread starts.
void log_in_background();

/// Writes what is still queued. Nothing may log afterwards.
void finish_log();

/// One line on standard error. Control characters become spaces, so that users' text cannot forge a line.
void log_line(LogLevel level, std::string_view text);

template <class... Args>
void log_debug(fmt::format_string<Args...> format, Args&&... args) {
    log_line(LogLevel::debug, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void log_info(fmt::format_string<Args...> format, Args&&... args) {
    log_line(LogLevel::info, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void log_warning(fmt::format_string<Args...> format, Args&&... args) {
    log_line(LogLevel::warning, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void log_error(fmt::format_string<Args...> format, Args&&... args) {
    log_line(LogLevel::error, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace meterbridge
