#include "bridge/web/http.h"

#include <fmt/core.h>

#include "bridge/model/value.h"

namespace meterbridge::web {

std::string_view HttpRequest::header(const std::string& name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string_view() : found->second;
}

HttpResponse http_failure(unsigned status, std::string_view error, std::string_view message) {
    return {status, fmt::format(R"({{"ok":false,"error":"{}","message":{}}})", error, model::json_string(message))};
}

}  // namespace meterbridge::web
