#pragma once

#include <string_view>
#include <vector>

#include "tests/simulation/world/world.h"

namespace meterbridge::seeded {

/// The setting in which an incident happens.
struct Scene {
    World& world;
    size_t meter = 0;   ///< the meter to hit, or whose line to hit
    Duration length{};  ///< how long the incident lasts, if it is of a kind that lasts
    /// The counters' offsets survive the loss of either the store or the retained messages, but not of both. So each
    /// storm may lose only one of the two.
    bool may_lose_store = false;

    Meter& the_meter() const { return world.meters[meter]; }
    Counter& counter() const { return the_meter().counter(world.now()); }
    MeterRecord& meter_record() const { return world.record.meters[meter]; }
    MeterPlan& plan() const { return world.site.meters[meter]; }
};

/// A kind of fault, or of something that a user does.
struct Incident {
    std::string_view name;
    /// Starts it, and puts its end on the world's agenda. Returns false if it cannot happen now.
    bool (*start)(const Scene& scene) = nullptr;
    size_t weight = 1;  ///< how often it is chosen, compared with the others
};

using Incidents = std::vector<Incident>;

Incidents bus_incidents();
Incidents counter_incidents();
Incidents command_incidents();
Incidents broker_incidents();
Incidents computer_incidents();

/// The meter does not answer for `length`.
void silence_meter(const Scene& scene, Duration length);
/// Sends a valid command to one of the meter's relays, with or without `for`.
bool switch_relay(const Scene& scene);
bool fill_disk(const Scene& scene);
bool crash(const Scene& scene);

}  // namespace meterbridge::seeded
