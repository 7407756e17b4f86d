#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"
#include "bridge/payload/json.h"

namespace meterbridge::setup {

/// Slow work that the page has asked for, such as a scan. It runs on a thread of its own, and the page asks for its
/// status again and again.
class Job {
public:
    /// Must return soon after `stop` is raised. It may show a result, and replace it, at any time.
    using Work = std::function<std::optional<Error>(const Flag& stop, const std::function<void(payload::Json)>& show)>;

    /// Throws std::system_error if there is no thread or file descriptor for it.
    explicit Job(Work work);
    Job(const Job&) = delete;
    ~Job();

    /// Asks the work to finish with what it has, and returns at once.
    void cancel() const { stop_.raise(); }
    /// Ends the work, and waits until it has let go of its port. If it was still running, it fails with `reason`.
    void abort(const std::string& reason);

    bool is_running() const { return !has_ended_.raised(); }
    /// The body of GET /api/jobs/ID.
    payload::Json status() const;

private:
    void run(const Work& work);
    void stop_and_join();

    Flag stop_;
    Flag has_ended_;
    mutable std::mutex mutex_;
    payload::Json result_;
    Instant shown_at_ = steady_now();
    std::optional<Error> failure_;
    std::thread thread_;
};

}  // namespace meterbridge::setup
