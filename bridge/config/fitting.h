#pragma once

// The keys that fit a device to its site: `reverse`, `multiply`, `only`, `except` and `titles`.

#include <map>

#include "bridge/config/device.h"
#include "bridge/config/settings.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

model::SiteFit read_site_fit(const yaml::Reader& device);

/// Reads the title of a device or a point.
std::optional<std::string> read_title(const yaml::Reader& entry);
Titles read_titles(const yaml::Reader& device);
/// The new titles by the index of their point. The totals of a counter follow its title.
std::map<size_t, std::string> resolve_titles(const Titles& titles, const Device& device, yaml::Problems& problems);

/// Says which values `reverse` makes null and why, and warns if `multiply` changes nothing.
void warn_of_site_fit(const DeviceEntry& entry, const BusDevice& device, yaml::Problems& problems);

}  // namespace meterbridge::config
