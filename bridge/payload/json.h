#pragma once

#include <cmath>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <string>
#include <variant>

#include "bridge/base/overloaded.h"
#include "bridge/model/value.h"

namespace meterbridge::payload {

/// A JSON value whose objects keep their keys in the order in which they were added.
using Json = nlohmann::ordered_json;

/// An empty object with room for `capacity` members. An ordered object copies all its members each time it grows.
inline Json reserved_object(size_t capacity) {
    auto object = Json::object();
    object.get_ref<Json::object_t&>().reserve(capacity);
    return object;
}

/// Stores a whole number as an integer, so that it is printed as `230` and not as `230.0`.
inline Json json_number(double number) {
    const bool is_integer = number == std::trunc(number) && std::abs(number) < 9e18;  // the range of int64_t
    return is_integer ? Json(static_cast<int64_t>(number)) : Json(number);
}

/// An unknown value becomes `null`. A spectrum becomes an object keyed by harmonic order: `{"2":0.4,"3":1.8}`.
inline Json json_value(const model::Value& value) {
    const auto from_spectrum = [](const model::Spectrum& spectrum) {
        auto levels = reserved_object(spectrum.levels.size());
        int order = spectrum.first_order;
        for (const auto& level : spectrum.levels)
            levels[std::to_string(order++)] = level ? json_number(*level) : Json();
        return levels;
    };
    return std::visit(Overloaded{[](std::monostate) { return Json(); }, [](bool on) { return Json(on); },
                                 [](double number) { return json_number(number); },
                                 [](const std::string& text) { return Json(text); }, from_spectrum},
                      value);
}

/// Compact JSON text. Use this instead of Json::dump(), which throws on invalid UTF-8: text from a meter, a topic or a
/// URL can hold any bytes. Invalid bytes become U+FFFD.
inline std::string dump(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

/// Parses a message that anyone may have sent. What is nested deeper than `max_depth` is left out, so that it cannot
/// overflow the stack. Invalid JSON gives a value that is no object.
inline Json parse_shallow(const std::string& text, int max_depth) {
    const auto keep = [=](int depth, Json::parse_event_t /*event*/, const Json& /*parsed*/) {
        return depth <= max_depth;
    };
    return Json::parse(text, keep, false);
}

}  // namespace meterbridge::payload
