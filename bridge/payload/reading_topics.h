#pragma once

// The topics that carry a device's readings. Each function gives what follows `PREFIX/DEVICE/`.

#include <functional>
#include <set>
#include <string>

#include "bridge/core/events.h"

namespace meterbridge::payload {

inline std::string group_topic(std::string_view group) { return std::string("state/").append(group); }
inline std::string device_topic() { return "state"; }
inline std::string value_topic(std::string_view point) { return std::string("value/").append(point); }

/// All topics of the kinds in `topics`, for the groups for which `includes_group` is true.
std::set<std::string> reading_topics(const config::Device& device, const config::ReadingTopics& topics,
                                     const std::function<bool(size_t group)>& includes_group);

}  // namespace meterbridge::payload
