#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "bridge/base/clock.h"

namespace meterbridge::web {

struct HttpRequest {
    std::string method;
    std::string path;                            ///< decoded, and without its query
    std::map<std::string, std::string> headers;  ///< by names in lower case; repeats are joined with commas
    std::string body;
    Instant arrived;  ///< when its end reached this machine

    /// Empty if it is missing.
    std::string_view header(const std::string& name) const;
};

/// Gives the next piece of a long body, or nothing at its end.
using Pieces = std::function<std::optional<std::string>()>;

struct HttpResponse {
    unsigned status = 200;
    std::string body;
    std::string type = "application/json";
    std::map<std::string, std::string> headers;
    Pieces pieces;  ///< in place of a body that is too large to hold
};

/// To be called once, from any thread.
using Respond = std::function<void(HttpResponse)>;

/// In the form of a failed command's result, so that clients read all failures alike.
HttpResponse http_failure(unsigned status, std::string_view error, std::string_view message);

}  // namespace meterbridge::web
