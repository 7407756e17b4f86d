#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bridge/config/device.h"
#include "bridge/config/settings.h"

namespace meterbridge::config {

/// A meter on a Modbus bus: a device whose values are read from registers.
struct BusDevice final : Device {
    BusDevice(DeviceSettings device_settings, std::string bus_name, model::RegisterMapPtr registers,
              std::vector<model::Rate> group_rates)
        : settings(std::move(device_settings)),
          bus(std::move(bus_name)),
          register_map(std::move(registers)),
          rates(std::move(group_rates)) {}

    DeviceSettings settings;
    std::string bus;
    model::RegisterMapPtr register_map;
    std::vector<model::Rate> rates;  ///< the poll rate of each group; off if a group has nothing to read

    const std::string& name() const override { return settings.name; }
    const std::string& title() const override { return settings.title; }
    const model::ModelInfo& model() const override { return register_map->model; }
    const std::vector<model::Group>& groups() const override { return register_map->groups; }
    bool is_updated_regularly(size_t group) const override { return model::is_polled(rates[group]); }
    size_t point_count() const override { return register_map->points.size(); }
    const model::Point& point(size_t index) const override { return register_map->points[index]; }
    /// Identifies the meter that stored counter baselines and timers belong to. It consists of the model, the address
    /// and the options that differ from their defaults, as in `MODEL@1,board=2`. The store holds this text, so changing
    /// its form needs a migration.
    std::string state_owner() const override;
    bool same_as(const Device& other) const override;
    const BusDevice* as_bus_device() const override { return this; }

    /// The time zone of the meter's clock.
    model::TimeZone zone() const { return {settings.timezone}; }
    /// Whether the configuration's `allow` lets commands write this point.
    bool may_write(const model::Point& target) const {
        return target.write && settings.allow.contains(target.write->access);
    }
};

using BusDevicePtr = std::shared_ptr<const BusDevice>;

}  // namespace meterbridge::config
