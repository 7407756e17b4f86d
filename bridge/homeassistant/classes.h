#pragma once

// Decides how Home Assistant presents a point. A model file does not name Home Assistant's classes, so they are derived
// from the point's name, unit and group, by the tables at the top of classes.cpp.

#include <string>
#include <string_view>

#include "bridge/config/bus_device.h"
#include "bridge/homeassistant/state_source.h"

namespace meterbridge::homeassistant {

/// One point, with the device that it belongs to.
struct DevicePoint {
    DevicePoint(const config::Device& owner, StateSource states, size_t point)
        : device(owner),
          source(states),
          index(point),
          info(owner.point(index)),
          registers(owner.as_bus_device() ? &owner.as_bus_device()->point(index) : nullptr) {}

    const config::Device& device;
    StateSource source;
    size_t index;
    const model::PointInfo& info;
    const model::Point* registers;  ///< null if the device is not on a bus

    const std::string& group_name() const { return device.groups()[info.group].name; }
    /// Null if the point is read-only.
    const model::WriteSpec* write() const { return registers && registers->write ? &*registers->write : nullptr; }
};

/// Whether the point is one of the device's main values, whose sensors are enabled by default.
bool is_primary(const DevicePoint& point);
/// Whether the point describes the meter itself rather than the circuit that it measures.
bool is_diagnostic(const DevicePoint& point);
/// Whether the point is a flag that is true when something is wrong.
bool is_problem(const DevicePoint& point);

/// A sensor's `device_class`, such as `voltage`. Empty if it has none.
std::string_view device_class(const model::PointInfo& point);
/// A sensor's `state_class`, which turns on long-term statistics. Empty if it has none.
std::string_view state_class(const DevicePoint& point);
/// A sensor's `suggested_display_precision`.
int display_decimals(const DevicePoint& point);

}  // namespace meterbridge::homeassistant
