#pragma once

#include "bridge/web/http.h"
#include "bridge/web/status_cache.h"

namespace meterbridge::web {

/// The body of /metrics, in Prometheus's text format. With hundreds of meters the body is megabytes long, so it is
/// produced one device at a time. `status` must outlive the returned function.
Pieces metrics_of(const StatusCache& status);

}  // namespace meterbridge::web
