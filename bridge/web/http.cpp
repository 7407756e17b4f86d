#include "bridge/web/http.h"

#include <fmt/core.h>

#include "bridge/base/text.h"

namespace meterbridge::web {

std::string_view HttpRequest::header(const std::string& name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string_view() : found->second;
}

HttpResponse http_failure(unsigned status, std::string_view error, std::string_view message) {
    return json_response({{"ok", false}, {"error", error}, {"message", message}}, status);
}

HttpResponse no_such_path(const HttpRequest& request) {
    return http_failure(404, "not_found",
                        fmt::format("there is nothing at {}; see docs/status-page.md", in_quotes(request.path)));
}

HttpResponse wrong_method(const std::string& allowed) {
    auto response = http_failure(405, "wrong_method", "this path takes only " + allowed);
    response.headers["Allow"] = allowed;
    return response;
}

HttpResponse json_response(const payload::Json& body, unsigned status) { return {status, payload::dump(body)}; }

}  // namespace meterbridge::web
