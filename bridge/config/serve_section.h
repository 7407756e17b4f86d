#pragma once

#include <vector>

#include "bridge/config/resolved_config.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::config {

/// Reads the section `serve`. `config` has the buses and devices that it may name. If errors have been reported before,
/// `config` may lack some devices, so an unknown `from` is not reported.
std::vector<Server> read_servers(const yaml::Reader& root, const ResolvedConfig& config, model::Catalog& catalog);

/// Whether an item of `serve` in the file `root` has the key `emulate`.
bool has_emulated_meter(const yaml::Node& root);

}  // namespace meterbridge::config
