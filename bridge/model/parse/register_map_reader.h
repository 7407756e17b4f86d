#pragma once

#include "bridge/model/register_map.h"
#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// The points of the mapping `root` under `options`, which has a value for each option. Null if it is faulty.
RegisterMapPtr read_register_map(const yaml::Node& root, const ModelInfo& model, const Options& options,
                                 yaml::Problems& problems);

bool is_identifier(std::string_view name);

}  // namespace meterbridge::model
