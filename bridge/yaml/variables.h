#pragma once

#include <optional>
#include <string>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// The value of an environment variable. An empty variable counts as not set.
std::optional<std::string> environment(const std::string& name);

/// Replaces `${NAME}` and `${NAME:-default}` with environment variables in all values under `node`, but not in keys.
/// `$${` gives a literal `${`. Inserted text is not expanded again, so a password in a variable may contain `${`.
void expand_variables(Node& node, Problems& problems);

}  // namespace meterbridge::yaml
