#pragma once

// Decides who may use the HTTP server, from the Host and Origin headers and the bearer token.

#include <optional>

#include "bridge/config/settings.h"
#include "bridge/web/http.h"

namespace meterbridge::web {

/// Returns the error response for a request that must be refused, or nothing if it may be served. Only the method, the
/// path and the headers are used, so a request can be refused before its body is read.
std::optional<HttpResponse> check_access(const HttpRequest& request, const config::HttpSettings& settings);

/// Whether the request has `http.token` in its Authorization header. False if no token is configured.
bool has_valid_token(const HttpRequest& request, const config::HttpSettings& settings);

}  // namespace meterbridge::web
