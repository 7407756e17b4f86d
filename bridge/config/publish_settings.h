#pragma once

// Reads the `publish` sections, and works out each device's rules from them.

#include "bridge/config/device.h"
#include "bridge/config/publish_rules.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

PublishSettings read_publish(const yaml::Reader& section);
/// The sections of all meters and computed devices in the file that have one, by the device's name.
std::map<std::string, PublishSettings> read_publish_of_devices(const yaml::Reader& file);

/// `own` has the devices' own sections, by the device's name. A device with the default rules is left out of the
/// result.
std::map<std::string, PublishRules> resolve_publish(const PublishSettings& top_level,
                                                    const std::map<std::string, PublishSettings>& own,
                                                    const std::map<std::string, DevicePtr>& devices,
                                                    yaml::Problems& problems);

}  // namespace meterbridge::config
