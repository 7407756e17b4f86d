#pragma once

#include <optional>

#include "bridge/base/clock.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::model {

/// How often a group is polled: 0 is continuously, and nothing is off.
using Rate = std::optional<Duration>;

/// A duration, `0s` or `off`.
Rate read_rate(const yaml::Reader& rate);

}  // namespace meterbridge::model
