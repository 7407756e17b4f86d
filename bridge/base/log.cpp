#include "bridge/base/log.h"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <deque>
#include <mutex>

#include "bridge/base/text.h"

namespace meterbridge {
namespace {

constexpr size_t max_recent_lines = 200;

struct Logging {
    Logging() { logger->set_pattern("%Y-%m-%d %H:%M:%S.%e %^%-7l%$ %v"); }

    std::function<void(LogLevel, std::string_view)> redirection;
    spdlog::sink_ptr sink = std::make_shared<spdlog::sinks::stderr_color_sink_mt>();
    std::shared_ptr<spdlog::details::thread_pool> writer;
    std::shared_ptr<spdlog::logger> logger = std::make_shared<spdlog::logger>("", sink);
    std::mutex recent_mutex;
    std::deque<LogEntry> recent;
};

Logging& logging() {
    static Logging instance;
    return instance;
}

spdlog::level::level_enum to_spdlog(LogLevel level) {
    switch (level) {
        case LogLevel::debug: return spdlog::level::debug;
        case LogLevel::info: return spdlog::level::info;
        case LogLevel::warning: return spdlog::level::warn;
        case LogLevel::error: break;
    }
    return spdlog::level::err;
}

void remember_line(LogLevel level, std::string text) {
    auto& state = logging();
    const std::scoped_lock lock(state.recent_mutex);
    const auto serial = state.recent.empty() ? 1 : state.recent.back().serial + 1;
    state.recent.push_back({serial, Clock().wall(), level, std::move(text)});
    if (state.recent.size() > max_recent_lines) state.recent.pop_front();
}

}  // namespace

std::vector<LogEntry> recent_log() {
    auto& state = logging();
    const std::scoped_lock lock(state.recent_mutex);
    return {state.recent.begin(), state.recent.end()};
}

void set_log_level(LogLevel level) { logging().logger->set_level(to_spdlog(level)); }

void log_in_background() {
    constexpr size_t queued_lines = 1024;
    auto& state = logging();
    const auto level = state.logger->level();
    state.writer = std::make_shared<spdlog::details::thread_pool>(queued_lines, 1);
    state.logger = std::make_shared<spdlog::async_logger>("", state.sink, state.writer,
                                                          spdlog::async_overflow_policy::overrun_oldest);
    state.logger->set_level(level);
}

void finish_log() { logging().writer.reset(); }

void redirect_log(std::function<void(LogLevel, std::string_view)> handler) {
    logging().redirection = std::move(handler);
}

void log_line(LogLevel level, std::string_view text) {
    if (logging().redirection) return logging().redirection(level, printable(text));
    auto& logger = *logging().logger;
    if (!logger.should_log(to_spdlog(level))) return;
    auto line = printable(text);
    logger.log(to_spdlog(level), line);
    remember_line(level, std::move(line));
}

}  // namespace meterbridge
