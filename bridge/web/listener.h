#pragma once

#include <memory>

#include "bridge/base/socket.h"
#include "bridge/web/http.h"

namespace meterbridge::web {

/// Speaks HTTP on a listening socket, and bounds the time and memory that clients can take.
/// One thread drives it, and the hooks are called on that thread.
class Listener {
public:
    struct Hooks {
        /// Sees a request before its body is read, and may refuse it.
        std::function<std::optional<HttpResponse>(const HttpRequest&)> screen;
        std::function<void(const HttpRequest&, const Respond&)> handle;
    };

    /// `wake` is raised when a response is given, and ends the wait in `serve`. Its owner lowers it.
    static Expected<std::unique_ptr<Listener>> open(Endpoint endpoint, std::shared_ptr<const Flag> wake, Hooks hooks);
    virtual ~Listener() = default;

    /// Does what can be done now, then waits a moment for more.
    virtual void serve() = 0;
    /// Whether any request waits for its `Respond` to be called.
    virtual bool is_busy() const = 0;
};

}  // namespace meterbridge::web
