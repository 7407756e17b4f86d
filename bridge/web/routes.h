#pragma once

#include "bridge/web/http.h"
#include "bridge/web/status_cache.h"

namespace meterbridge::web {

/// What the web needs of the service. The functions are called on the web's thread.
struct WebHooks {
    std::string instance;
    std::function<bool()> is_alive;
    /// Must lead to one call of `answer`, on any thread.
    std::function<void(const CommandRequest&, std::function<void(const CommandResult&)> answer)> submit;
};

/// Answers a request that the guard has let through.
void route(const HttpRequest& request, const StatusCache& status, const WebHooks& hooks, const Respond& respond);

}  // namespace meterbridge::web
