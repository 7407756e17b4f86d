#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// A variable's value, if it is set and not empty.
std::optional<std::string> environment(const std::string& name);

/// Replaces `${NAME}` and `${NAME:-default}` in every value; `$${` stands for `${`.
void expand_variables(Node& node, Problems& problems);

}  // namespace meterbridge::yaml
