#pragma once

#include "bridge/config/document.h"
#include "bridge/mapping/profile.h"

namespace meterbridge {

/// The points of the mapping `root` under `options`, which has a value for each option. Null if it is faulty.
RegisterMapPtr read_register_map(const Node& root, const ModelInfo& model, const Options& options, Problems& problems);

bool is_identifier(std::string_view name);

}  // namespace meterbridge
