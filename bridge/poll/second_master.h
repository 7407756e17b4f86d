#pragma once

#include <optional>
#include <set>
#include <string_view>

#include "bridge/modbus/stray_frames.h"

namespace meterbridge::poll {

/// What to tell the user about a second master.
constexpr std::string_view second_master_advice =
    "a second master uses this bus, and its replies cannot be told from ours. Stop the other program or client, or "
    "switch the gateway to Modbus TCP and use tcp://";

/// Knows whether another master is using an RTU bus, and which replies could be meant for it. An RTU reply does not
/// say who asked, so the other master's kWh counter would pass for our power if both reads have the same size.
class SecondMaster {
public:
    /// Records a frame of the other master.
    void heard(const modbus::ReplyShape& shape, Instant now);

    /// True until the other master has been silent for 30 s, or for twice its longest pause if that is longer.
    bool is_present(Instant now) const { return now < gone_at_; }
    /// Whether the other master gets replies of this shape.
    bool could_own(const modbus::ReplyShape& shape, Instant now) const {
        return is_present(now) && shapes_.contains(shape);
    }

private:
    std::set<modbus::ReplyShape> shapes_;
    std::optional<Instant> last_heard_at_;
    Duration longest_pause_{};
    Instant gone_at_;
};

}  // namespace meterbridge::poll
