#pragma once

#include <string>

#include "bridge/yaml/document.h"
#include "bridge/yaml/sections.h"

namespace meterbridge::yaml {

/// A valid map to write in place of `typed`, which is not one: `{live: 10s}` for `poll: 10s`. `section` is unknown for
/// a map with free keys, which is recognised by the key of `typed`. Returns an empty text if there is no example.
std::string example_of_map(const Node& typed, Section section);

}  // namespace meterbridge::yaml
