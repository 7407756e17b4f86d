#pragma once

#include <string>
#include <variant>

#include "bridge/base/clock.h"
#include "bridge/yaml/reader.h"

namespace meterbridge::model {

/// The group is read only on request.
struct Off {
    bool operator==(const Off&) const = default;
};

/// The group is read once each time its device comes online. That suits a serial number, for example.
struct OnConnecting {
    bool operator==(const OnConnecting&) const = default;
};

/// The group is read repeatedly, in whatever time the other groups leave on the bus.
struct Continuously {
    bool operator==(const Continuously&) const = default;
};

/// How often a group is polled. A Duration is the period, and is above zero.
using Rate = std::variant<Off, OnConnecting, Continuously, Duration>;

inline bool is_polled(const Rate& rate) { return !std::holds_alternative<Off>(rate); }

/// Reads a period such as `5s`, `0s` for continuous polling, or `off`.
Rate read_rate(const yaml::Reader& rate);

/// `5s`, `off`, `continuously` or `on connecting`.
std::string describe_rate(const Rate& rate);

}  // namespace meterbridge::model
