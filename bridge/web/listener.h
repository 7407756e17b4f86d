#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "bridge/base/socket.h"
#include "bridge/web/http.h"

namespace meterbridge::web {

/// Serves HTTP on one listening socket, and limits the time and memory that clients can use. It has no thread of its
/// own: the owner calls serve() in a loop, and the hooks are called from there.
class Listener {
public:
    struct Hooks {
        /// Called before the request's body is read. Returning a response refuses the request.
        std::function<std::optional<HttpResponse>(const HttpRequest&)> check_headers;
        /// The size at which the request's body is refused.
        std::function<size_t(const HttpRequest&)> body_limit;
        /// Called with the complete request. The response may be given later, from another thread.
        std::function<void(const HttpRequest&, const Respond&)> handle;
    };

    /// The listener raises `wake` when a response is ready, which ends the wait in serve(). The caller must lower it.
    static Expected<std::unique_ptr<Listener>> open(Endpoint endpoint, std::shared_ptr<const Flag> wake, Hooks hooks);
    virtual ~Listener() = default;

    /// Does all pending work, then waits until there is network activity, `wake` is raised or a timeout is due.
    virtual void serve() = 0;
    /// Whether any request is still waiting for its response, such as a command that the meter has not answered yet.
    virtual bool is_busy() const = 0;
};

}  // namespace meterbridge::web
