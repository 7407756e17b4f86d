#include "bridge/model/value.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "bridge/base/overloaded.h"
#include "bridge/base/text.h"

namespace meterbridge::model {

std::string json_string(std::string_view text) {
    // Nearly all text needs no escaping, and a serializer is slow to set up.
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    if (std::ranges::all_of(text, is_plain)) return std::string("\"").append(text).append("\"");
    return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

// nlohmann_json is not used for numbers, because it prints 40 as 40.0 and sometimes prints one digit too many.
std::string to_json(const Value& value) {
    const auto spectrum_json = [](const Spectrum& spectrum) {
        Strings items;
        int order = spectrum.first_order;
        for (const auto& level : spectrum.levels) {
            items.push_back(fmt::format("\"{}\":{}", order++, level ? format_number(*level) : "null"));
        }
        return "{" + joined(items, ",") + "}";
    };
    return std::visit(Overloaded{[](std::monostate) -> std::string { return "null"; },
                                 [](bool on) -> std::string { return on ? "true" : "false"; },
                                 [](double number) { return format_number(number); },
                                 [](const std::string& text) { return json_string(text); }, spectrum_json},
                      value);
}

std::string to_text(const Value& value) {
    const auto* text = std::get_if<std::string>(&value);
    return text ? *text : to_json(value);
}

}  // namespace meterbridge::model
