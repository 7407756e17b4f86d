#pragma once

#include "bridge/web/http.h"
#include "bridge/web/status_cache.h"

namespace meterbridge::web {

/// Prometheus's text format. Hundreds of meters make megabytes of it, so it is made a device at a time.
/// `status` must outlive the result.
Pieces metrics_of(const StatusCache& status);

}  // namespace meterbridge::web
