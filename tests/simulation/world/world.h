#pragma once

#include <deque>
#include <functional>
#include <map>

#include "tests/simulation/world/computer.h"
#include "tests/simulation/world/subscriber.h"

namespace meterbridge::seeded {

/// The real bridge with all that surrounds it, and an agenda of what is going to happen to them.
class World {
public:
    using Action = std::function<void()>;

    /// Builds a random site, and starts its bridge. `record` must be empty, and must outlive the world.
    World(uint64_t seed, Record& record);
    World(const World&) = delete;

    Instant now() const { return simulation->now(); }
    void run_until(Instant end);
    /// Unlike `Simulation::after`, this never runs `action` in the middle of another, such as a stop of the bridge.
    void after(Duration delay, Action action) { agenda_.emplace(now() + delay, std::move(action)); }
    /// Runs `action` after the scheduler has taken `steps` more steps, counted from when `trigger` is first true.
    /// It replaces an earlier such action that is still waiting.
    void after_steps(std::function<bool()> trigger, size_t steps, Action action);
    void cancel_after_steps() { step_action_.reset(); }
    /// Adds a period to `periods` that starts now.
    void record_period(Periods& periods, Duration length);
    void note(std::string text) { record.note(now(), std::move(text)); }

    // The bridge of the site.
    bool bridge_is_up() const { return !record.bridge_down.is_open(); }
    void start_bridge();
    void stop_bridge();
    void crash_bridge();
    /// Has the bridge take over the changes to `site`, if it is running.
    void reload_bridge();

    Line& line_of(size_t meter) { return lines.at(site.ports[site.meters[meter].bus]); }

    Record& record;
    Random random;
    SitePlan site;  ///< as it is configured now
    std::shared_ptr<fake::Simulation> simulation = std::make_shared<fake::Simulation>();
    fake::SimulatedBroker broker{*simulation};
    std::deque<Meter> meters;           ///< those of the site, and then the lookalike's
    std::map<std::string, Line> lines;  ///< by port
    Computer computer;
    Subscriber subscriber{record};

private:
    struct StepAction {
        std::function<bool()> trigger;
        size_t steps = 0;
        Action action;
        bool triggered = false;
    };

    void add_meter(MeterRecord& meter_record, const std::string& port);
    bool step_action_is_due();

    std::multimap<Instant, Action> agenda_;
    std::optional<StepAction> step_action_;
};

}  // namespace meterbridge::seeded
