#pragma once

#include "bridge/config/resolved_config.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

/// Warns of each key of the configuration `file` that is valid but has no effect, such as `rs485` on a gateway.
/// `config` is what was read from the file, without errors.
void warn_of_unused_keys(const yaml::Reader& file, const ResolvedConfig& config);

}  // namespace meterbridge::config
