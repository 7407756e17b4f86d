#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bridge/config/resolved_config.h"
#include "bridge/core/events.h"

namespace meterbridge::virtual_device {

/// A device without a bus, an address or registers. Tests use it to show that the code which publishes values needs
/// only the config::Device interface. It has two groups:
///
///     live:   active_power (W), exporting (boolean)
///     energy: active_energy_import (kWh, a rising counter)
class VirtualDevice final : public config::Device {
public:
    static constexpr size_t live_group = 0;
    static constexpr size_t energy_group = 1;

    /// Two devices with different titles count as different settings in a reload.
    explicit VirtualDevice(std::string title) : title_(std::move(title)) {}

    const std::string& name() const override { return name_; }
    const std::string& title() const override { return title_; }
    const model::ModelInfo& model() const override { return model_; }
    const std::vector<model::Group>& groups() const override { return groups_; }
    bool is_updated_regularly(size_t /*group*/) const override { return true; }
    size_t point_count() const override { return points_.size(); }
    const model::PointInfo& point(size_t index) const override { return points_.at(index); }
    std::string state_owner() const override { return model_.name; }
    bool same_as(const Device& other) const override {
        return !other.as_bus_device() && other.name() == name_ && other.title() == title_;
    }

private:
    std::string name_ = "total";
    std::string title_;
    model::ModelInfo model_{.name = "sum", .title = "Sum of meters"};
    std::vector<model::Group> groups_{{"live", Duration(1s), {0, 1}}, {"energy", Duration(10s), {2}}};
    std::vector<model::PointInfo> points_{
        {.name = "active_power", .title = "Active power", .unit = "W", .role = model::Role::active_power},
        {.name = "exporting", .title = "Exporting", .kind = model::Kind::boolean},
        {.name = "active_energy_import",
         .title = "Imported energy",
         .unit = "kWh",
         .group = energy_group,
         .counter = model::Counter::rising}};
};

/// A VirtualDevice named `total`.
inline config::DevicePtr make_virtual_device(std::string title = "Whole site") {
    return std::make_shared<const VirtualDevice>(std::move(title));
}

/// A configuration with this device and no bus.
inline config::ConfigPtr config_with(const config::DevicePtr& device) {
    auto config = std::make_shared<config::ResolvedConfig>();
    config->devices[device->name()] = device;
    return config;
}

/// 2026-01-05T08:00:00.000Z
inline WallTime reading_time() { return from_unix_ms(1'767'600'000'000); }

inline Reading live_reading(const config::DevicePtr& device, double watts) {
    return {device, VirtualDevice::live_group, reading_time(), {watts, watts < 0}};
}

inline Reading energy_reading(const config::DevicePtr& device, double kilowatt_hours) {
    return {device, VirtualDevice::energy_group, reading_time(), {kilowatt_hours}};
}

}  // namespace meterbridge::virtual_device
