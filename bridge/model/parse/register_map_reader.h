#pragma once

#include <string_view>

#include "bridge/model/extends/layers.h"
#include "bridge/model/register_map.h"
#include "bridge/yaml/document.h"

namespace meterbridge::model {

/// Builds the register map from the YAML of a mapping. `options` must have an entry for each of the model's
/// options. Returns null, and adds to `problems`, if the mapping is invalid.
RegisterMapPtr read_register_map(const MappingLayers& layers, const ModelInfo& model, const Options& options,
                                 yaml::Problems& problems);

/// Whether `name` is valid for a point, group or option: up to 64 of a-z, 0-9 and _, starting with a letter.
bool is_identifier(std::string_view name);

/// `voltage_thd_l1` becomes `Voltage THD L1`.
std::string default_title(const std::string& name);

}  // namespace meterbridge::model
