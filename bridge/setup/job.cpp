#include "bridge/setup/job.h"

#include <pthread.h>

namespace meterbridge::setup {

Job::Job(Work work) : thread_([this, own_work = std::move(work)] { run(own_work); }) {}

Job::~Job() { stop_and_join(); }

void Job::run(const Work& work) {
    pthread_setname_np(pthread_self(), "set-up job");
    const auto show = [this](payload::Json result) {
        const std::scoped_lock lock(mutex_);
        result_ = std::move(result);
        shown_at_ = steady_now();
    };
    std::optional<Error> failure;
    try {
        failure = work(stop_, show);
    } catch (const std::exception& error) {
        failure = Error{error.what()};
    }
    const std::scoped_lock lock(mutex_);
    failure_ = std::move(failure);
    has_ended_.raise();
}

void Job::stop_and_join() {
    // A scan lowers the flag once, to recognise the meters that it has found. So keep raising it.
    while (is_running()) {
        stop_.raise();
        has_ended_.wait_until(steady_now() + 10ms);
    }
    if (thread_.joinable()) thread_.join();
}

void Job::abort(const std::string& reason) {
    if (!is_running()) return;
    stop_and_join();
    failure_ = Error{reason};
}

payload::Json Job::status() const {
    const std::scoped_lock lock(mutex_);
    const auto* outcome = failure_ ? "failed" : "done";
    return {{"state", is_running() ? "running" : outcome},
            {"message", failure_ ? payload::Json(failure_->message) : payload::Json()},
            {"result", result_},
            {"age", (steady_now() - shown_at_) / 1s}};
}

}  // namespace meterbridge::setup
