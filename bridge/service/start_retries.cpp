#include "bridge/service/start_retries.h"

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "bridge/base/descriptor.h"
#include "bridge/base/log.h"
#include "bridge/base/text.h"

namespace meterbridge::service {
namespace {

constexpr Duration start_retry_interval = 1s;

std::string explain_limit(int code) {
    if (code == EAGAIN) {
        return "there is no thread for it; raise the limit on threads (TasksMax= in systemd, --pids-limit in Docker, "
               "or ulimit -u), or free some memory";
    }
    if (code == ENOMEM) return "there is no memory for it; free some, or raise the limit on memory";
    return error_text(code) + "; " + std::string(open_files_advice);
}

}  // namespace

std::optional<std::string> StartRetries::try_start(const std::string& part, const std::function<void()>& start) {
    try {
        start();
    } catch (const std::system_error& error) {
        retry_at_ = std::min(retry_at_, clock_.now() + start_retry_interval);
        auto failure = explain_limit(error.code().value());
        if (std::exchange(failures_[part], failure) == failure) return std::nullopt;
        log_error("{}: cannot start: {}. Trying again until it works.", part, failure);
        return failure;
    }
    if (failures_.erase(part) > 0) log_info("{}: started", part);
    return std::nullopt;
}

bool StartRetries::take_due_retry() {
    if (clock_.now() < retry_at_) return false;
    retry_at_ = Instant::max();
    return true;
}

void StartRetries::clear() {
    failures_.clear();
    retry_at_ = Instant::max();
}

}  // namespace meterbridge::service
