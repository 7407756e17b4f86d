#pragma once

// The lists that the page offers: adapters and models.

#include "bridge/config/resolved_config.h"
#include "bridge/modbus/system_folders.h"
#include "bridge/payload/json.h"

namespace meterbridge::setup {

/// The body of GET /api/adapters. `buses` are those that are running.
payload::Json adapters_json(const std::vector<config::Bus>& buses, const modbus::SystemFolders& folders = {});

/// The body of GET /api/models. A model whose file has errors is left out.
payload::Json models_json(const std::vector<std::filesystem::path>& mapping_folders);

}  // namespace meterbridge::setup
