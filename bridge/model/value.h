#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace meterbridge::model {

/// A harmonic spectrum. `levels[0]` belongs to the harmonic order `first_order`. An unknown level is empty.
struct Spectrum {
    int first_order = 0;
    std::vector<std::optional<double>> levels;

    bool operator==(const Spectrum&) const = default;
};

/// The value of a point, in the point's unit. Labels and times are strings. `std::monostate` means that the value is
/// unknown, and is published as `null`.
using Value = std::variant<std::monostate, bool, double, std::string, Spectrum>;

inline bool is_known(const Value& value) { return !std::holds_alternative<std::monostate>(value); }

inline std::optional<double> number_in(const Value& value) {
    const auto* number = std::get_if<double>(&value);
    return number ? std::optional(*number) : std::nullopt;
}

/// Quotes and escapes `text` as a JSON string. Bytes that are not valid UTF-8 become U+FFFD.
std::string json_string(std::string_view text);
std::string to_json(const Value& value);
/// Like `to_json`, but a string is returned as it is, without quotes.
std::string to_text(const Value& value);

}  // namespace meterbridge::model
