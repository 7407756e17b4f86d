#include "bridge/yaml/variables.h"

#include <fmt/core.h>

#include <cstdlib>

#include "bridge/yaml/secrets.h"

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
        // In a password, this may be no variable at all, and the message must not show a part of the password.
        if (!value && mentions_secret(node.key) && (at > 0 || end + 1 < text.size()) && name != upper_case(name))
            return problems.error(node.where,
                                  "a variable in this value is not set; set it, or write $${ for a plain ${");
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

Strings variable_names(std::string_view text) {
    Strings names;
    size_t done = 0;
    for (auto at = text.find("${"); at != std::string_view::npos; at = text.find("${", done)) {
        const bool is_escaped = at > done && text[at - 1] == '$';
        done = is_escaped ? at + 2 : text.find('}', at);
        if (done == std::string_view::npos) break;
        if (is_escaped) continue;
        const auto reference = text.substr(at + 2, done - at - 2);
        names.emplace_back(reference.substr(0, reference.find(":-")));
    }
    return names;
}

std::string escape_variables(std::string_view text) {
    std::string result;
    for (size_t i = 0; i < text.size(); ++i) result.append(text.substr(i).starts_with("${") ? "$$" : text.substr(i, 1));
    return result;
}

bool is_plain_variable(std::string_view text) {
    return text.size() > 3 && text.starts_with("${") && text.ends_with('}') &&
           lower_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_", 2) == text.size() - 1;
}

}  // namespace meterbridge::yaml
