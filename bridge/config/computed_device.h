#pragma once

#include "bridge/config/bus_device.h"

namespace meterbridge::config {

/// A device whose values are worked out from those of other devices. Its powers and formulas are in the group `live`.
/// If its members count energy, it also has `energy` and `totals`, with an import and an export counter.
struct ComputedDevice final : Device {
    /// A value that is used.
    struct Input {
        DevicePtr device;  ///< null for this device's own point
        size_t point = 0;
    };
    struct Term {
        size_t input = 0;   ///< an index into `inputs`
        double factor = 1;  ///< the sign, and the conversion of the unit
    };
    /// A point in `live` has either terms to add up, or a formula whose points are indexes into `inputs`.
    struct Point : model::PointInfo {
        std::vector<Term> terms;
        model::Expression formula;
    };
    /// A meter whose energy is in the sum, directly or through another computed device.
    struct EnergyMember {
        BusDevicePtr meter;
        int factor = 1;  ///< usually 1 or -1
        /// Indexes into the meter's `continuous_counters()`. It has at least one of the two.
        std::optional<size_t> import_counter;
        std::optional<size_t> export_counter;
    };

    ComputedSettings settings;
    std::vector<model::Group> all_groups;
    std::vector<Point> points;
    std::vector<model::CounterPoints> counters;  ///< import and export, or none
    std::vector<Input> inputs;
    std::vector<size_t> live_order;  ///< the points of `live`, each after those that its formula uses
    std::vector<EnergyMember> energy_members;
    std::vector<DevicePtr> used_devices;    ///< those that `sum` or a formula names
    std::vector<DevicePtr> needed_devices;  ///< it is online while all of these are

    const std::string& name() const override { return settings.name; }
    const std::string& title() const override { return settings.title; }
    const model::ModelInfo& model() const override;
    const std::vector<model::Group>& groups() const override { return all_groups; }
    bool is_updated_regularly(size_t /*group*/) const override { return true; }
    size_t point_count() const override { return points.size(); }
    const Point& point(size_t index) const override { return points[index]; }
    std::span<const model::CounterPoints> continuous_counters() const override { return counters; }
    std::string state_owner() const override { return model().name; }
    /// Also false if a device that it uses has changed.
    bool same_as(const Device& other) const override;

    const Device& device_of(const Input& input) const { return input.device ? *input.device : *this; }

    /// Returns the new point's index.
    size_t add_point(Point added);
    /// Returns the index in `inputs`.
    size_t add_input(const DevicePtr& device, size_t index);
};

using ComputedDevicePtr = std::shared_ptr<const ComputedDevice>;

/// The shorter of two rates that are not `Off`.
model::Rate faster_rate(const model::Rate& one, const model::Rate& other);

}  // namespace meterbridge::config
