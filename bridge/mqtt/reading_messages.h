#pragma once

#include <optional>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::mqtt {

/// The messages that publish one reading. All are retained.
struct ReadingMessages {
    /// The JSON of the reading's group or, if group topics are off, that of its device. The reading has been delivered
    /// once the broker has this. Without it, that is so once the broker has all of `others`.
    std::optional<RetainedMessage> main;
    /// The value topics, and the device's JSON unless that is `main`.
    std::vector<RetainedMessage> others;
    /// The group's JSON, for the backlog. Empty if that is the payload of `main`.
    std::string backlog_payload;
    bool is_complete = true;  ///< false if `on_change` has left out any of the group's topics
};

}  // namespace meterbridge::mqtt
