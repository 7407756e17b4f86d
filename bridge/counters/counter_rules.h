#pragma once

#include "bridge/config/bus_device.h"
#include "bridge/core/device_state.h"
#include "bridge/counters/counter_guard.h"

namespace meterbridge::counters {

/// For example 1000 for Wh.
double units_per_kwh(const std::string& unit);

/// A stored baseline, converted if the point's unit has changed since. Empty if it holds an impossible value.
std::optional<Baseline> in_unit_of(const model::PointInfo& point, Baseline baseline);

/// How often the group is expected to be read.
Duration poll_period(const config::Device& device, size_t group);

/// Where the counter with this index comes from. `scale` is the model::counter_scale of its registers.
CounterSource counter_source(const config::BusDevice& device, const std::string& meter_id, size_t index,
                             std::optional<double> scale);

/// The guard's rules for a counter that now reads `value`.
CounterRules counter_rules(const config::BusDevice& device, size_t index, std::optional<double> scale, double value);

/// What a change of source says about a counter's next reading. `point` has the counter's registers.
JumpHint compare_sources(const CounterSource& before, const CounterSource& now, const config::BusDevice& device,
                         const model::Point& point);

}  // namespace meterbridge::counters
