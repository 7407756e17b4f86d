#pragma once

#include <algorithm>
#include <string_view>

#include "bridge/base/text.h"

namespace meterbridge::mqtt {

/// Whether `topic` matches an MQTT filter. Only the wildcard `+` is supported, as the bridge uses no other.
inline bool matches_filter(std::string_view filter, std::string_view topic) {
    const auto take_level = [](std::string_view& text) {
        const auto level = text.substr(0, text.find('/'));
        text.remove_prefix(std::min(level.size() + 1, text.size()));
        return level;
    };
    while (!filter.empty() && !topic.empty()) {
        const auto wanted = take_level(filter);
        if (take_level(topic) != wanted && wanted != "+") return false;
    }
    return filter.empty() && topic.empty();
}

/// The levels of `topic` after `prefix`; empty if it does not start with that prefix.
inline Strings levels_after(const std::string& prefix, std::string_view topic) {
    return topic.starts_with(prefix + "/") ? split(topic.substr(prefix.size() + 1), '/') : Strings();
}

}  // namespace meterbridge::mqtt
