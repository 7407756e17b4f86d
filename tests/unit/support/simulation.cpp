#include "tests/unit/support/simulation.h"

#include <algorithm>
#include <stdexcept>

namespace meterbridge::fake {

/// A Worker without a thread. The simulation calls `run` when its clock reaches `next_run_at`.
class Simulation::SimulatedWorker final : public Worker {
public:
    SimulatedWorker(Simulation& simulation, size_t capacity) : simulation_(simulation), capacity_(capacity) {
        simulation_.workers_.push_back(this);
    }
    SimulatedWorker(const SimulatedWorker&) = delete;
    ~SimulatedWorker() override { std::erase(simulation_.workers_, this); }

    void start(Step step) override {
        step_ = std::move(step);
        wake_at_ = simulation_.now();
    }

    void join() override {
        while (!ended_ && simulation_.run_next(Instant::max())) {
        }
        simulation_.sleep_until(busy_until_);
    }

    void post(Task task) override { tasks_.emplace(simulation_.now(), std::move(task)); }

    bool try_post(Task task) override {
        if (tasks_.size() >= capacity_) return false;
        post(std::move(task));
        return true;
    }

    Instant next_run_at() const {
        if (!step_ || ended_ || running_) return Instant::max();
        return std::max(busy_until_, tasks_.empty() ? wake_at_ : std::min(wake_at_, tasks_.begin()->first));
    }

    void run() {
        running_ = true;
        std::vector<Task> arrived;
        while (!tasks_.empty() && tasks_.begin()->first <= simulation_.now())
            arrived.push_back(std::move(tasks_.extract(tasks_.begin()).mapped()));
        for (const auto& task : arrived) task();
        const auto next = step_();
        ended_ = !next;
        wake_at_ = next.value_or(Instant::max());
        busy_until_ = simulation_.now();
        running_ = false;
    }

    void kill() {
        ended_ = true;
        busy_until_ = {};
    }

private:
    Simulation& simulation_;
    size_t capacity_;
    Step step_;
    std::multimap<Instant, Task> tasks_;  ///< keyed by the simulated time at which each was posted
    Instant wake_at_;
    Instant busy_until_;    ///< when the last step ended, including the time that it spent in `sleep_until`
    bool running_ = false;  ///< prevents re-entry: a step that calls `join` runs the scheduler again
    bool ended_ = false;
};

std::unique_ptr<Worker> Simulation::make_worker(const WorkerOptions& options) {
    return std::make_unique<SimulatedWorker>(*this, options.capacity);
}

void Simulation::kill_workers() {
    for (auto* worker : workers_) worker->kill();
}

bool Simulation::run_next(Instant limit) {
    auto time = actions_.empty() ? Instant::max() : actions_.begin()->first;
    SimulatedWorker* chosen = nullptr;
    for (auto* worker : workers_) {
        if (const auto at = worker->next_run_at(); at < time) {
            time = at;
            chosen = worker;
        }
    }
    if (time > limit || time == Instant::max()) return false;
    steps_at_this_time_ = time > shared_time_ ? 0 : steps_at_this_time_ + 1;
    if (steps_at_this_time_ > 100'000) throw std::logic_error("a worker keeps running without ever waiting");
    now_ = shared_time_ = std::max(shared_time_, time);
    if (chosen) {
        chosen->run();
    } else {
        actions_.extract(actions_.begin()).mapped()();
    }
    // The step may have moved `now_` forward with `sleep_until`. Undo that, because the other workers did not sleep.
    now_ = shared_time_;
    return true;
}

bool Simulation::run_until(const std::function<bool()>& done, Duration limit) {
    const auto end = now_ + limit;
    while (!done()) {
        if (run_next(end)) continue;
        now_ = shared_time_ = std::max(shared_time_, end);
        return done();
    }
    return true;
}

void Simulation::run_for(Duration time) {
    run_until([] { return false; }, time);
}

}  // namespace meterbridge::fake
