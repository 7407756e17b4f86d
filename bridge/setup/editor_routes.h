#pragma once

// The routes that only an editor may use. See docs/setup-api.md.

#include "bridge/setup/config_manager.h"

namespace meterbridge::setup {

/// Answers a request that has passed web::check_access. It reads and writes the disk and parses mappings, so it runs on
/// the program's main thread, where it cannot delay a relay command that comes over HTTP.
web::HttpResponse answer_editor(const web::HttpRequest& request, ConfigManager& manager);

}  // namespace meterbridge::setup
