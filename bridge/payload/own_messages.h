#pragma once

// Recognises the messages that a bridge has retained, so that it never deletes those of another program.

#include <optional>
#include <set>
#include <string>

namespace meterbridge::payload {

/// Whether the text starts as a state message does, with a time in UTC to the millisecond.
bool looks_like_state(const std::string& text);

/// The topics that a meta message says the device's readings are on, such as `state/live`. Empty if the text is not a
/// bridge's meta message for this device.
std::optional<std::set<std::string>> reading_topics_in_meta(const std::string& text, const std::string& device);

/// What `bridge/info` or `bridge/health` says of the bridge that has published it.
struct BridgeIdentity {
    std::string instance;
    std::set<std::string> devices;                    ///< only `bridge/info` names them
    std::set<std::string> devices_with_other_topics;  ///< than the default ones for their groups
};

/// Empty if the text is neither of those messages.
std::optional<BridgeIdentity> parse_bridge_identity(const std::string& text);

}  // namespace meterbridge::payload
