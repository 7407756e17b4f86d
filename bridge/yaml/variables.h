#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "bridge/yaml/document.h"

namespace meterbridge::yaml {

/// The value of an environment variable. An empty variable counts as not set.
std::optional<std::string> environment(const std::string& name);

/// Replaces `${NAME}` and `${NAME:-default}` with environment variables in all values under `node`, but not in keys.
/// `$${` gives a literal `${`. Inserted text is not expanded again, so a password in a variable may contain `${`.
void expand_variables(Node& node, Problems& problems);

/// The names of the variables that `expand_variables` would look up for `text`.
Strings variable_names(std::string_view text);
/// Turns `${` into `$${`, so that `expand_variables` gives `text` back.
std::string escape_variables(std::string_view text);
/// Whether `text` is just a `${NAME}`, without a default.
bool is_plain_variable(std::string_view text);

}  // namespace meterbridge::yaml
