#pragma once

// Decides who may use the HTTP server, from the Host and Origin headers and the bearer token.

#include <optional>

#include "bridge/config/settings.h"
#include "bridge/web/http.h"

namespace meterbridge::web {

/// Returns the error response for a request that must be refused, or nothing if it may be served. Only the method, the
/// path and the headers are used, so a request can be refused before its body is read.
std::optional<HttpResponse> check_access(const HttpRequest& request, const config::HttpSettings& settings);

/// Whether the path is one of those that only an editor may use, even to read.
bool is_editor_path(std::string_view path);

/// Whether the request has the admin token or the token of `meterbridge setup`, or has come through ingress.
bool is_editor(const HttpRequest& request, const config::HttpSettings& settings);
/// Whether the request is an editor's, or has `http.token`.
bool may_send_commands(const HttpRequest& request, const config::HttpSettings& settings);

/// 128 random bits, in hexadecimal.
std::string random_token();

}  // namespace meterbridge::web
