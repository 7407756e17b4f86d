#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "bridge/base/worker.h"

namespace meterbridge::fake {

/// A simulated clock, and a scheduler that runs the service's workers on it, one step at a time, on the test's thread.
/// Time jumps straight to the next thing that happens, so a week takes seconds and every run is the same.
///
/// A worker that would block, as a bus does while it waits for a reply, calls `sleep_until`. That moves the clock only
/// for that worker: the others run meanwhile, and see what it has posted only once their time has caught up.
class Simulation final : public Clock {
public:
    Instant now() const override { return now_; }
    WallTime wall() const override { return WallTime(now_.time_since_epoch() + wall_offset_); }
    bool synchronised() const override { return has_time_service; }
    std::string boot_id() const override { return "boot" + std::to_string(boots_); }
    /// Gives the machine a new boot id. The monotonic clock goes on, but the bridge may no longer rely on that.
    void reboot() { ++boots_; }
    /// Sets the wall clock as NTP or a user would. The monotonic clock is not affected.
    void step_wall_clock(Duration step) { wall_offset_ += step; }

    void run_for(Duration time);
    /// Runs until `done` is true, and returns true; or until `limit` has passed.
    bool run_until(const std::function<bool()>& done, Duration limit);

    /// Schedules something that happens outside the service, such as the arrival of a packet.
    void after(Duration delay, std::function<void()> action) { actions_.emplace(now_ + delay, std::move(action)); }

    std::unique_ptr<Worker> make_worker(const WorkerOptions& options);
    /// Only for code that runs on a worker.
    void sleep_until(Instant time) { now_ = std::max(now_, time); }
    /// Like kill -9: no existing worker runs another task or step.
    void kill_workers();

    bool has_time_service = true;

private:
    class SimulatedWorker;

    /// Runs the next action or worker step, unless that lies beyond `limit`.
    bool run_next(Instant limit);

    Instant now_ = Instant() + 1000h;  ///< as the running code sees it
    Instant shared_time_ = now_;       ///< when the latest action or step began
    Duration wall_offset_ = std::chrono::sys_days(2027y / 3 / 1).time_since_epoch() + 12h - now_.time_since_epoch();
    std::multimap<Instant, std::function<void()>> actions_;
    std::vector<SimulatedWorker*> workers_;
    int steps_at_this_time_ = 0;
    int boots_ = 1;
};

}  // namespace meterbridge::fake
