#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "bridge/config/settings.h"
#include "bridge/model/catalog.h"

namespace meterbridge::config {

/// A configured meter with its model. It never changes, so threads share it freely.
struct Device {
    DeviceSettings settings;
    std::string bus;
    model::RegisterMapPtr register_map;
    std::vector<model::Rate> rates;  ///< for each of the profile's groups; off for one with nothing to read

    const std::string& name() const { return settings.name; }
    model::TimeZone zone() const { return {settings.timezone}; }
    bool may_write(const model::Point& point) const {
        return point.write && settings.allow.contains(point.write->access);
    }
    /// Tells whether what was stored under this name belongs to this meter: its model, address and options.
    std::string identity() const;
    bool same_as(const Device& other) const;
};

using DevicePtr = std::shared_ptr<const Device>;

struct Bus {
    BusSettings settings;
    std::vector<DevicePtr> devices;

    /// The silence between frames that suits all its meters.
    Duration silence() const;
    bool same_as(const Bus& other) const;
};

/// A configuration that has been checked against its models.
struct ResolvedConfig {
    Settings settings;  ///< without its buses, which are below
    std::vector<Bus> buses;
    std::map<std::string, DevicePtr> devices;

    DevicePtr find_device(const std::string& name) const;
};

using ConfigPtr = std::shared_ptr<const ResolvedConfig>;

/// Null if the device's model, options or groups are faulty.
DevicePtr make_device(const DeviceEntry& entry, const BusSettings& bus, model::Catalog& catalog,
                      yaml::Problems& problems);

/// Null if there is any error in `problems` afterwards. Relative paths start at `folder`.
ConfigPtr resolve_config(yaml::Node root, const std::filesystem::path& folder, yaml::Problems& problems);
ConfigPtr load_config(const std::filesystem::path& file, yaml::Problems& problems);

}  // namespace meterbridge::config
