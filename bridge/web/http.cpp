#include "bridge/web/http.h"

#include "bridge/payload/json.h"

namespace meterbridge::web {

std::string_view HttpRequest::header(const std::string& name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string_view() : found->second;
}

HttpResponse http_failure(unsigned status, std::string_view error, std::string_view message) {
    return {status, payload::dump({{"ok", false}, {"error", error}, {"message", message}})};
}

}  // namespace meterbridge::web
