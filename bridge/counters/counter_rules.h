#pragma once

#include "bridge/config/bus_device.h"
#include "bridge/core/device_state.h"
#include "bridge/counters/counter_guard.h"

namespace meterbridge::counters {

/// For example 1000 for Wh.
double units_per_kwh(const std::string& unit);

/// A stored baseline, converted if the point's unit has changed since. Empty if it holds an impossible value.
std::optional<Baseline> in_unit_of(const model::Point& point, Baseline baseline);

/// How often the group is expected to be read.
Duration poll_period(const config::BusDevice& device, size_t group);

/// The guard's rules for a counter that now reads `value`, with this model::counter_scale.
CounterRules counter_rules(const config::BusDevice& device, const model::Point& point, std::optional<double> scale,
                           double value);

/// What a change of source says about a counter's next reading.
JumpHint compare_sources(const CounterSource& before, const CounterSource& now, const config::BusDevice& device,
                         const model::Point& point);

}  // namespace meterbridge::counters
