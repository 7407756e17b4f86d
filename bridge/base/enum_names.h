#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace meterbridge {

/// The names by which users know the values of an enum. Each name stands beside its value, so reordering the enum
/// cannot change what users see:
///
///     constexpr EnumNames<Color, 2> color_names{{{Color::red, "red"}, {Color::green, "green"}}};
template <class Enum, size_t size>
using EnumNames = std::array<std::pair<Enum, std::string_view>, size>;

/// Empty if the table lacks `value`.
template <class Enum, size_t size>
std::string name_of(const EnumNames<Enum, size>& table, Enum value) {
    for (const auto& [listed, name] : table) {
        if (listed == value) return std::string(name);
    }
    return {};
}

template <class Enum, size_t size>
std::optional<Enum> value_named(const EnumNames<Enum, size>& table, std::string_view name) {
    for (const auto& [value, listed] : table) {
        if (listed == name) return value;
    }
    return std::nullopt;
}

template <class Enum, size_t size>
std::vector<std::string> all_names(const EnumNames<Enum, size>& table) {
    std::vector<std::string> names;
    for (const auto& entry : table) names.emplace_back(entry.second);
    return names;
}

}  // namespace meterbridge
