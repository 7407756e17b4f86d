#pragma once

#include "bridge/setup/config_manager.h"

namespace meterbridge::setup {

/// Answers a request to /api/jobs/NAME. `name` is a kind of job for POST, and otherwise a job's id.
web::HttpResponse answer_job_request(const web::HttpRequest& request, const std::string& name, ConfigManager& manager,
                                     const ConfigFile& file);

}  // namespace meterbridge::setup
