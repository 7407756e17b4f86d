#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/model/register_map.h"

namespace meterbridge::config {

struct BusDevice;

/// Anything that publishes values under a name. MQTT, Home Assistant and the web see devices through this interface,
/// so a device needs no bus, address or registers. A device never changes, so threads share it freely.
class Device {
public:
    virtual ~Device() = default;

    virtual const std::string& name() const = 0;
    virtual const std::string& title() const = 0;
    virtual const model::ModelInfo& model() const = 0;

    /// Each group is published as one state message.
    virtual const std::vector<model::Group>& groups() const = 0;
    /// Whether the group gets new values regularly. For a meter, this means that the group is polled.
    virtual bool is_updated_regularly(size_t group) const = 0;
    /// How often the group gets new values.
    virtual model::Rate rate(size_t group) const { return groups()[group].rate; }
    virtual size_t point_count() const = 0;
    virtual const model::PointInfo& point(size_t index) const = 0;
    /// The energy counters that have a continuous value.
    virtual std::span<const model::CounterPoints> continuous_counters() const { return {}; }

    /// Names the owner of what the store keeps under this device's name, such as the position in its alarm log. Stored
    /// state with another owner is ignored: the user has given the name to a different meter.
    virtual std::string state_owner() const = 0;
    /// Whether a reload has left unchanged which values the device has, and how and when it gets them. Its titles, its
    /// `allow` and its bus may differ, so take those from the configuration in force.
    virtual bool same_as(const Device& other) const = 0;
    /// The meter's bus, address and registers. Null for a device whose values come from elsewhere.
    virtual const BusDevice* as_bus_device() const { return nullptr; }

    /// The index of `totals`, which is the last group. Only a device with continuous counters has it.
    size_t totals_group() const { return groups().size() - 1; }
    std::optional<size_t> find_group(std::string_view group_name) const;
    /// Hidden points are not found.
    std::optional<size_t> find_point(std::string_view point_name) const;
    Strings point_names() const;
    /// Whether the device would have this point but for its `only` or `except`.
    bool has_left_out(std::string_view point_name) const;
    std::optional<size_t> find_role(model::Role role) const;
};

using DevicePtr = std::shared_ptr<const Device>;

}  // namespace meterbridge::config
