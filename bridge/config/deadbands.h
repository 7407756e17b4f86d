#pragma once

// `publish.deadband`: reads its entries, and finds the one that applies to each point.

#include "bridge/config/device.h"
#include "bridge/config/publish_rules.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

using DeadbandEntries = std::vector<model::Choice<TypedDeadband>>;

DeadbandEntries read_deadbands(const yaml::Reader& section);

/// Reports the entries of a device's own section that apply to none of its points.
void check_own_deadbands(const DeadbandEntries& entries, const Device& device, yaml::Problems& problems);
/// Warns of the entries at the top level that apply to no point of any device.
void check_shared_deadbands(const DeadbandEntries& entries, const std::map<std::string, DevicePtr>& devices,
                            yaml::Problems& problems);

/// The deadband of each point that has one. The entry that names a point most exactly wins. Between two that name it
/// equally well, the later one wins, and `own` counts as later than `shared`.
std::map<size_t, Deadband> resolve_deadbands(const DeadbandEntries& shared, const DeadbandEntries& own,
                                             const Device& device, yaml::Problems& problems);

}  // namespace meterbridge::config
