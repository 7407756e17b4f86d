#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "bridge/core/nameplate.h"

namespace meterbridge::mqtt {

/// The retained messages that announce devices to a consumer such as Home Assistant. A device's name may also be
/// `bridge`, for the bridge itself.
struct Discovery {
    std::function<std::vector<RetainedMessage>(const config::ResolvedConfig&, const std::string& name,
                                               const Nameplate&)>
        messages;
    /// The one of those messages that has the nameplate, if any.
    std::function<std::optional<RetainedMessage>(const config::ResolvedConfig&, const std::string& name,
                                                 const Nameplate&)>
        nameplate_message;
    /// A topic filter that matches every message that any configuration may have announced for a device. For the name
    /// `+`, it matches those of all devices.
    std::function<std::string(const DeviceTopics&)> filter;
    /// The name of the device that a message announces, if a bridge with this `mqtt.prefix` has published it.
    std::function<std::optional<std::string>(const RetainedMessage&, const std::string& prefix)> announced_device;
};

}  // namespace meterbridge::mqtt
