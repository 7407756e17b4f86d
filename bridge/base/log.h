#pragma once

#include <fmt/core.h>

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/base/clock.h"
#include "bridge/base/enum_names.h"

namespace meterbridge {

enum class LogLevel { debug, info, warning, error };
constexpr EnumNames<LogLevel, 4> log_level_names{
    {{LogLevel::debug, "debug"}, {LogLevel::info, "info"}, {LogLevel::warning, "warning"}, {LogLevel::error, "error"}}};

struct LogEntry {
    uint64_t serial = 0;
    WallTime time;
    LogLevel level = LogLevel::info;
    std::string text;
};

/// The last 200 lines that were logged, oldest first.
std::vector<LogEntry> recent_log();

void set_log_level(LogLevel level);

/// Hands the writing of log lines to a thread of its own, so that a blocked standard error cannot stall a bus.
/// Call it before any other thread starts.
void log_in_background();

/// Writes the lines that are still queued. Nothing may be logged afterwards.
void finish_log();

/// Sends the lines of every level to `handler` instead of standard error, until it is called with an empty handler.
/// It is for tests, and no other thread may be logging when it is called.
void redirect_log(std::function<void(LogLevel, std::string_view)> handler);

/// Logs one line. Control characters become spaces, so that text from a user cannot forge a second line.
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
