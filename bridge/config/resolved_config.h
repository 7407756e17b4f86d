#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "bridge/config/bus_device.h"
#include "bridge/config/settings.h"
#include "bridge/model/catalog.h"

namespace meterbridge::config {

struct Bus {
    BusSettings settings;
    std::vector<BusDevicePtr> devices;

    /// The silence between frames that suits all its meters.
    Duration silence() const;
    bool same_as(const Bus& other) const;
};

/// A configuration that has been checked against its models.
struct ResolvedConfig {
    Settings settings;  ///< without its buses, which are below
    std::vector<Bus> buses;
    std::map<std::string, DevicePtr> devices;  ///< all devices by name, on a bus or not

    DevicePtr find_device(const std::string& name) const;
    /// Null also if the device is not on a bus.
    BusDevicePtr find_bus_device(const std::string& name) const;
    /// The meters in the order of the configuration file, then the devices that are on no bus.
    std::vector<DevicePtr> devices_in_order() const;
    /// Whether any command could be allowed.
    bool allows_writes() const;
};

using ConfigPtr = std::shared_ptr<const ResolvedConfig>;

/// Null if the device's model, options or groups are faulty.
BusDevicePtr make_device(const DeviceEntry& entry, const BusSettings& bus, model::Catalog& catalog,
                         yaml::Problems& problems);

/// Null if there is any error in `problems` afterwards. Relative paths start at `folder`.
ConfigPtr resolve_config(yaml::Node root, const std::filesystem::path& folder, yaml::Problems& problems);
ConfigPtr load_config(const std::filesystem::path& file, yaml::Problems& problems);

}  // namespace meterbridge::config
