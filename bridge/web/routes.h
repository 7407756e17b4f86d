#pragma once

// Maps each URL to its response: the status page, the JSON API, /healthz and /metrics. See docs/status-page.md.

#include <functional>
#include <string>

#include "bridge/web/http.h"
#include "bridge/web/status_cache.h"

namespace meterbridge::web {

/// What the routes need from the service. The functions are called on the web thread.
struct WebHooks {
    std::string instance;  ///< the bridge's instance id, as in the health message
    /// Whether the main loop has run recently. If not, /healthz answers with 503.
    std::function<bool()> is_alive;
    /// Starts a command. The service must call `on_result` exactly once, and may do so on any thread.
    std::function<void(const CommandRequest&, std::function<void(const CommandResult&)> on_result)> submit;
};

/// Answers a request that has passed check_access(). `respond` is called before this returns, except for a command,
/// which is answered when its result arrives.
void route(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks, const Respond& respond);

}  // namespace meterbridge::web
