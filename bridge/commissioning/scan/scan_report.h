#pragma once

// Turns the result of a scan into text for the user.

#include <filesystem>
#include <string>
#include <vector>

#include "bridge/commissioning/scan/scan.h"

namespace meterbridge::commissioning {

/// One line that says which model the unit is, and how certain that is.
std::string describe_responder(const Responder& responder);

/// A YAML configuration for the units that were recognised. Empty if none was.
std::string suggest_configuration(const ScanResult& result, const std::vector<std::filesystem::path>& mapping_folders);

}  // namespace meterbridge::commissioning
