#pragma once

#include <filesystem>
#include <optional>

#include "bridge/yaml/document.h"

namespace meterbridge::config {

/// Builds a configuration for one meter from the METERBRIDGE_* environment variables, as the tree that a file would
/// give. Returns nothing if METERBRIDGE_PORT is not set, and nothing and an error if METERBRIDGE_MODEL is then missing.
std::optional<yaml::Node> document_from_environment(yaml::Problems& problems);

/// The folder to use if `state_dir` is not configured: `$STATE_DIRECTORY` (which systemd sets), or else
/// `$XDG_STATE_HOME/meterbridge`, `~/.local/state/meterbridge` or `/var/lib/meterbridge`, in that order.
std::filesystem::path default_state_dir();

}  // namespace meterbridge::config
