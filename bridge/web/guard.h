#pragma once

#include "bridge/config/settings.h"
#include "bridge/web/http.h"

namespace meterbridge {

/// Why a request may not be served, if so. It judges by the method, the path and the headers.
std::optional<HttpResponse> check_access(const HttpRequest& request, const HttpSettings& settings);

/// False if no token is configured.
bool carries_token(const HttpRequest& request, const HttpSettings& settings);

}  // namespace meterbridge
