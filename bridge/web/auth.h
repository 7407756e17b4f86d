#pragma once

#include "bridge/config/settings.h"
#include "bridge/web/http.h"

namespace meterbridge::web {

/// Why a request may not be served, if so. It judges by the method, the path and the headers.
std::optional<HttpResponse> check_access(const HttpRequest& request, const config::HttpSettings& settings);

/// False if no token is configured.
bool carries_token(const HttpRequest& request, const config::HttpSettings& settings);

}  // namespace meterbridge::web
