#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace meterbridge::model {

struct Spectrum {
    int first_order = 0;
    std::vector<std::optional<double>> levels;

    bool operator==(const Spectrum&) const = default;
};

/// What a point holds, in its unit. Labels and times are text. The empty value is "not known": `null`.
using Value = std::variant<std::monostate, bool, double, std::string, Spectrum>;

inline bool is_known(const Value& value) { return value.index() != 0; }

inline std::optional<double> number_in(const Value& value) {
    const auto* number = std::get_if<double>(&value);
    return number ? std::optional(*number) : std::nullopt;
}

/// A JSON string, valid whatever bytes `text` holds.
std::string json_string(std::string_view text);
std::string to_json(const Value& value);
/// Like JSON, but text has no quotes.
std::string to_text(const Value& value);

}  // namespace meterbridge::model
