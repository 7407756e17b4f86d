#pragma once

#include "bridge/web/board.h"
#include "bridge/web/http.h"

namespace meterbridge {

/// What the web needs of the service. The functions are called on the web's thread.
struct WebHooks {
    std::string instance;
    std::function<bool()> is_alive;
    /// Must lead to one call of `answer`, on any thread.
    std::function<void(const Order&, std::function<void(const Result&)> answer)> submit;
};

/// Answers a request that the guard has let through.
void route(const HttpRequest& request, const Board& board, const WebHooks& hooks, const Respond& respond);

}  // namespace meterbridge
