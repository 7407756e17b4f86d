#pragma once

// HTTP requests and responses as plain values, so that routing and access checks need no socket or HTTP library.

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/clock.h"
#include "bridge/payload/json.h"

namespace meterbridge::web {

struct HttpRequest {
    std::string method;
    std::string path;                            ///< percent-decoded, and without the query string
    std::map<std::string, std::string> headers;  ///< names in lower case; repeats are joined with commas
    std::string body;
    Instant arrived;   ///< when the last byte of the request reached this machine
    std::string peer;  ///< the IP address at the other end of the connection

    /// `name` must be in lower case. Empty if the request has no such header.
    std::string_view header(const std::string& name) const;
};

/// Produces a long response body piece by piece. Each call returns the next piece, or std::nullopt after the last.
using Pieces = std::function<std::optional<std::string>()>;

struct HttpResponse {
    unsigned status = 200;
    std::string body;
    std::string type = "application/json";
    std::map<std::string, std::string> headers;
    Pieces pieces;  ///< if set, it is sent instead of `body`, which saves holding a large body in memory
};

/// Sends the response to one request. It must be called exactly once, and any thread may call it.
using Respond = std::function<void(HttpResponse)>;

/// An error response with the body `{"ok":false,"error":...,"message":...}`. A failed command's result has the same
/// keys, so a client can handle all errors in one way.
HttpResponse http_failure(unsigned status, std::string_view error, std::string_view message);
HttpResponse no_such_path(const HttpRequest& request);
/// `allowed` lists the methods that the path takes, such as `GET, PUT`.
HttpResponse wrong_method(const std::string& allowed);

HttpResponse json_response(const payload::Json& body, unsigned status = 200);

}  // namespace meterbridge::web
