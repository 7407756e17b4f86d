#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "bridge/base/clock.h"

namespace meterbridge {

/// A thread with a queue of tasks. The main loop, the store and each bus run on one. It repeats three things:
///
///   1. wait until a task is posted, or until the time that `step` last returned;
///   2. run the tasks, in the order in which they were posted;
///   3. call `step`.
///
/// It is an interface so that tests can run all workers in turn on one thread and a simulated clock.
class Worker {
public:
    using Task = std::function<void()>;
    /// Returns when to be called again if no task comes first, or nothing to end the worker.
    using Step = std::function<std::optional<Instant>()>;

    virtual ~Worker() = default;

    /// Tasks that were posted earlier wait until this is called.
    virtual void start(Step step) = 0;
    /// Waits until `step` has ended the worker. Tasks that are posted after that never run.
    virtual void join() = 0;

    /// Only for `step`, and only with `watches_descriptor`. The next wait also ends when `descriptor` has input or an
    /// error. -1 watches nothing.
    virtual void watch(int /*descriptor*/) {}

    // Any thread may call these, and they never block.

    /// For a task that must not be lost. The caller must limit their number.
    virtual void post(Task task) = 0;
    /// Like `post`, but while the worker is batching, the task waits for the next batch.
    virtual void post_unhurried(Task task) { post(std::move(task)); }
    /// For tasks that may come faster than they can be run. If the queue is full, drops `task` and returns false.
    virtual bool try_post(Task task) = 0;
    /// Like `try_post`, but while the worker is batching, the task may wait for up to `max_delay`.
    virtual bool try_post_within(Task task, Duration /*max_delay*/) { return try_post(std::move(task)); }
};

struct WorkerOptions {
    std::string name;                 ///< as `top -H` and debuggers show it
    size_t capacity = 0;              ///< how many tasks may be waiting before `try_post` fails
    bool precise_timing = false;      ///< wake on the microsecond, which costs the machine a little power
    bool batching = false;            ///< while tasks from `try_post_within` are frequent, run them in batches
    bool watches_descriptor = false;  ///< allows `watch`, which costs a descriptor
};

using WorkerFactory = std::function<std::unique_ptr<Worker>(const WorkerOptions&)>;

/// A worker on a real thread and the real monotonic clock.
std::unique_ptr<Worker> make_worker_thread(const WorkerOptions& options);

}  // namespace meterbridge
