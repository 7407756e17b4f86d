#include "bridge/yaml/variables.h"

#include <fmt/core.h>

#include <cstdlib>

namespace meterbridge::yaml {

std::optional<std::string> environment(const std::string& name) {
    const char* value = secure_getenv(name.c_str());
    if (value == nullptr || *value == 0) return std::nullopt;
    return value;
}

void expand_variables(Node& node, Problems& problems) {
    for (auto& item : node.items) expand_variables(item, problems);
    auto& text = node.text;
    size_t done = 0;  // the text before this offset is final
    for (auto at = text.find("${"); at != std::string::npos; at = text.find("${", done)) {
        const bool is_escaped = at > done && text[at - 1] == '$';
        if (is_escaped) {
            text.erase(at, 1);
            done = at + 1;
            continue;
        }
        const auto end = text.find('}', at);
        if (end == std::string::npos) return problems.error(node.where, "${ is never closed; add }, or write $${");
        const auto reference = text.substr(at + 2, end - at - 2);  // NAME or NAME:-default
        const auto separator = reference.find(":-");
        const auto name = reference.substr(0, separator);
        auto value = environment(name);
        if (!value && separator != std::string::npos) value = reference.substr(separator + 2);
        if (!value) {
            return problems.error(node.where, fmt::format("the variable {} is not set; set it, or give a default "
                                                          "as in ${{NAME:-default}}",
                                                          in_quotes(name)));
        }
        text.replace(at, end + 1 - at, *value);
        done = at + value->size();
        if (text.size() > 65536) return problems.error(node.where, "this value is over 64 KiB; shorten it");
    }
}

}  // namespace meterbridge::yaml
