#pragma once

#include <filesystem>
#include <optional>

#include "bridge/yaml/document.h"

namespace meterbridge::config {

/// The configuration of one meter that the METERBRIDGE_* variables describe, if METERBRIDGE_PORT is set.
std::optional<yaml::Node> document_from_environment(yaml::Problems& problems);

/// `$STATE_DIRECTORY`, else the XDG state folder.
std::filesystem::path default_state_dir();

}  // namespace meterbridge::config
