#include "bridge/base/log.h"

#include <spdlog/logger.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <deque>
#include <mutex>
#include <utility>

#include "bridge/base/text.h"
#include "bridge/base/worker.h"

namespace meterbridge {
namespace {

constexpr size_t max_recent_lines = 200;
constexpr size_t max_queued_lines = 1024;

/// systemd names the stream that it has connected to the journal, as "DEVICE:INODE".
bool logs_to_journal() {
    const char* stream = std::getenv("JOURNAL_STREAM");
    struct stat status {};
    return stream && fstat(STDERR_FILENO, &status) == 0 && stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

/// The journal takes a line's priority from a prefix such as "<3>", so that `journalctl -p warning` finds the problems.
struct JournalPriority : spdlog::custom_flag_formatter {
    void format(const spdlog::details::log_msg& line, const std::tm& /*time*/, spdlog::memory_buf_t& out) override {
        constexpr std::string_view priority_of_level = "776432";  // from spdlog's trace to its critical
        out.push_back(priority_of_level[static_cast<size_t>(line.level)]);
    }
    std::unique_ptr<custom_flag_formatter> clone() const override { return std::make_unique<JournalPriority>(); }
};

struct Logging {
    Logging() {
        auto formatter = std::make_unique<spdlog::pattern_formatter>();
        // The journal adds the time itself.
        formatter->add_flag<JournalPriority>('*').set_pattern(logs_to_journal() ? "<%*>%-7l %v"
                                                                                : "%Y-%m-%d %H:%M:%S.%e %^%-7l%$ %v");
        logger.set_formatter(std::move(formatter));
    }
    ~Logging() { stop_writer(); }

    void stop_writer() {
        if (!writer) return;
        writer->post([this] { writer_stops = true; });
        writer->join();
        writer.reset();
    }

    std::function<void(LogLevel, std::string_view)> redirection;
    spdlog::logger logger{"", std::make_shared<spdlog::sinks::stderr_color_sink_mt>()};
    /// spdlog's own asynchronous logger would take 400 KiB for its queue, even while that is empty.
    std::unique_ptr<Worker> writer;
    bool writer_stops = false;
    std::mutex queue_mutex;
    std::deque<LogEntry> queued;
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

void write_line(const LogEntry& entry) {
    const auto time = std::chrono::time_point_cast<spdlog::log_clock::duration>(entry.time);
    logging().logger.log(time, {}, to_spdlog(entry.level), entry.text);
}

void write_queued_lines() {
    auto& state = logging();
    std::unique_lock lock(state.queue_mutex);
    const auto lines = std::exchange(state.queued, {});
    lock.unlock();
    for (const auto& entry : lines) write_line(entry);
}

/// While standard error is blocked, the newest lines are kept.
void queue_line(LogEntry entry) {
    auto& state = logging();
    const std::scoped_lock lock(state.queue_mutex);
    if (state.queued.empty()) state.writer->post(write_queued_lines);
    if (state.queued.size() == max_queued_lines) state.queued.pop_front();
    state.queued.push_back(std::move(entry));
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

void set_log_level(LogLevel level) { logging().logger.set_level(to_spdlog(level)); }

void log_in_background() {
    auto& state = logging();
    auto writer = make_worker_thread({.name = "log"});
    state.writer_stops = false;
    writer->start([&state] { return state.writer_stops ? std::nullopt : std::optional(steady_now() + 1h); });
    state.writer = std::move(writer);
}

void finish_log() { logging().stop_writer(); }

void redirect_log(std::function<void(LogLevel, std::string_view)> handler) {
    logging().redirection = std::move(handler);
}

void log_line(LogLevel level, std::string_view text) {
    if (logging().redirection) return logging().redirection(level, printable(text));
    auto& state = logging();
    if (!state.logger.should_log(to_spdlog(level))) return;
    auto line = printable(text);
    LogEntry entry{0, wall_now(), level, line};
    if (state.writer) {
        queue_line(std::move(entry));
    } else {
        write_line(entry);
    }
    remember_line(level, std::move(line));
}

}  // namespace meterbridge
