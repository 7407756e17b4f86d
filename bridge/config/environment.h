#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "bridge/config/document.h"

namespace meterbridge {

/// A variable's value, if it is set and not empty.
std::optional<std::string> environment(const std::string& name);

/// Replaces `${NAME}` and `${NAME:-default}` in every value; `$${` stands for `${`.
void expand_variables(Node& node, Problems& problems);

/// The configuration of one meter that the METERBRIDGE_* variables describe, if METERBRIDGE_PORT is set.
std::optional<Node> document_from_environment(Problems& problems);

/// `$STATE_DIRECTORY`, else the XDG state folder.
std::filesystem::path default_state_dir();

}  // namespace meterbridge
