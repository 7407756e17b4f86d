#pragma once

// Maps each URL to its response: the status page, the JSON API, /healthz and /metrics. See docs/status-page.md.

#include <functional>
#include <string>

#include "bridge/web/http.h"
#include "bridge/web/status_cache.h"

namespace meterbridge::web {

/// The configuration file, as it was when the bridge last tried to load it.
enum class FileState { ok, missing, broken };

/// What the routes need for editing. The functions are called on the web thread.
struct EditorHooks {
    /// Answers a request for which `is_editor_path` is true.
    std::function<void(const HttpRequest&, const Respond&)> handle;
    std::function<FileState()> file_state;
};

/// What the routes need from the service. The functions are called on the web thread.
struct WebHooks {
    std::string instance;  ///< the bridge's instance id, as in the health message
    /// Whether the main loop has run recently. If not, /healthz answers with 503.
    std::function<bool()> is_alive;
    /// Starts a command. The service must call `on_result` exactly once, and may do so on any thread. Empty while no
    /// service runs, because `meterbridge setup` has no valid configuration yet.
    std::function<void(const CommandRequest&, std::function<void(const CommandResult&)> on_result)> submit;
    EditorHooks editor;  ///< empty if there is no file to edit, as in the demo
};

/// The size at which a request's body is refused.
size_t body_limit(const HttpRequest& request);

/// Answers a request that has passed check_access(). `respond` is called before this returns, except for a command
/// and for an editor's request, which are answered when their result arrives.
void route(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks, const Respond& respond);

}  // namespace meterbridge::web
