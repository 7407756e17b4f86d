#include "bridge/base/worker.h"

#include <poll.h>
#include <pthread.h>
#include <sys/prctl.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "bridge/base/descriptor.h"

namespace meterbridge {

namespace {

/// The seconds until a later deadline may not fit a time_t, which can have 32 bits.
constexpr Duration longest_sleep = 24h;

// Batching. Waking a thread costs more than publishing a reading, and a large site has hundreds of readings a second.
// So from 100 tasks a second, the thread looks at its queue at intervals. The interval is the delay that the last
// batch's tasks allowed. A task wakes the thread only if it cannot wait that long. Readings come in bursts, so batching
// ends only after a whole second with fewer than 20 tasks.
constexpr Duration max_batch_interval = 100ms;
constexpr Duration window_to_start_batching = 200ms;
constexpr Duration window_to_keep_batching = 1s;
constexpr size_t tasks_per_window_for_batching = 20;

class WorkerThread final : public Worker {
public:
    explicit WorkerThread(WorkerOptions options) : options_(std::move(options)) {
        if (options_.watches_descriptor) posted_.emplace();
    }

    void start(Step step) override {
        thread_ = std::thread([this, work = std::move(step)] { run(work); });
    }

    void join() override { thread_.join(); }

    void watch(int descriptor) override { watched_ = descriptor; }

    void post(Task task) override { add_task(std::move(task), true); }

    void post_unhurried(Task task) override { add_task(std::move(task), false); }

    bool try_post(Task task) override { return try_post_within(std::move(task), 0s); }

    bool try_post_within(Task task, Duration max_delay) override {
        {
            const std::scoped_lock lock(mutex_);
            if (tasks_.size() >= options_.capacity) return false;
            tasks_.push_back(std::move(task));
            if (max_delay > 0s) {
                ++tasks_in_window_;
                batch_interval_ = std::min(batch_interval_, max_delay);
                if (batching_ && next_batch_at_ <= steady_now() + max_delay) return true;
            }
            must_wake_ = true;
        }
        wake();
        return true;
    }

private:
    void add_task(Task task, bool is_urgent) {
        {
            const std::scoped_lock lock(mutex_);
            tasks_.push_back(std::move(task));
            if (batching_ && !is_urgent) return;
            must_wake_ = true;
        }
        wake();
    }

    void wake() {
        if (posted_) posted_->raise();
        woken_.notify_one();
    }

    void run(const Step& step) {
        pthread_setname_np(pthread_self(), options_.name.substr(0, 15).c_str());
        // By default the kernel may end each wait 50 microseconds late.
        if (options_.precise_timing) prctl(PR_SET_TIMERSLACK, 1);
        for (std::optional wake_at = steady_now(); wake_at; wake_at = step()) {
            for (const auto& task : wait_for_tasks(*wake_at)) task();
        }
    }

    std::vector<Task> wait_for_tasks(Instant deadline) {
        std::unique_lock lock(mutex_);
        const auto now = steady_now();
        deadline = std::min<Instant>(deadline, batching_ ? next_batch_at_ : now + longest_sleep);
        const int watched = std::exchange(watched_, -1);
        if (deadline > now && posted_ && watched >= 0 && !must_wake_) {
            posted_->lower();
            lock.unlock();
            wait_for(watched, POLLIN, deadline, &*posted_);
            lock.lock();
        } else if (deadline > now) {
            woken_.wait_until(lock, deadline, [&] { return must_wake_; });
        }
        must_wake_ = false;
        if (options_.batching) plan_next_batch(steady_now());
        return std::exchange(tasks_, {});
    }

    void plan_next_batch(Instant now) {
        if (now >= window_end_) {
            batching_ = std::exchange(tasks_in_window_, 0) >= tasks_per_window_for_batching;
            window_end_ = now + (batching_ ? window_to_keep_batching : window_to_start_batching);
        }
        const auto next = now + std::exchange(batch_interval_, max_batch_interval);
        // Waking for another reason must not put the next batch off.
        next_batch_at_ = now < next_batch_at_ ? std::min(next_batch_at_, next) : next;
    }

    WorkerOptions options_;
    std::mutex mutex_;
    std::condition_variable woken_;
    std::optional<Flag> posted_;  ///< does the job of `woken_` while a descriptor is watched
    int watched_ = -1;
    std::vector<Task> tasks_;
    bool must_wake_ = false;
    bool batching_ = false;
    size_t tasks_in_window_ = 0;
    Instant window_end_;
    Duration batch_interval_ = max_batch_interval;  ///< the shortest delay that a waiting task allows
    Instant next_batch_at_;
    std::thread thread_;
};

}  // namespace

std::unique_ptr<Worker> make_worker_thread(const WorkerOptions& options) {
    return std::make_unique<WorkerThread>(options);
}

}  // namespace meterbridge
