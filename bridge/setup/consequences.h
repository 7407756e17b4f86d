#pragma once

#include "bridge/setup/service_host.h"

namespace meterbridge::setup {

/// Reports what an editor would lose by saving `draft`, although it is valid: a pending switch-back, or the page
/// itself. It is an error only if the page would move to a port that cannot be opened.
void check_consequences(const config::ConfigPtr& draft, ServiceHost& host, yaml::Problems& problems);

}  // namespace meterbridge::setup
