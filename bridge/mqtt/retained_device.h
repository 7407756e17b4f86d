#pragma once

#include <map>
#include <set>

#include "bridge/core/device_state.h"
#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// What the broker retains under `PREFIX/DEVICE/`, sorted into what has the form of a bridge's messages and what cannot
/// be a bridge's. Other programs may share the prefix, as in `home/garage/state/door`. The name may also be `bridge`.
class RetainedDevice {
public:
    explicit RetainedDevice(DeviceTopics topics) : topics_(std::move(topics)) {}

    /// Ignores a message on any other topic.
    void add(const IncomingMessage& message);

    std::string topic(const std::string& ending) const { return topics_.prefix + "/" + topics_.name + "/" + ending; }
    /// The topics, such as `state/live`, that hold something that may be a reading. Any text may be a bare value.
    const std::set<std::string>& reading_topics() const { return reading_topics_; }
    /// Whether the meta message is a bridge's description of this device.
    bool has_bridges_meta() const { return topics_in_meta_.has_value(); }
    bool has_availability() const { return is_bridges_.contains("availability"); }
    /// The topics that the meta message says the readings are on.
    std::set<std::string> topics_in_meta() const { return topics_in_meta_.value_or(std::set<std::string>()); }
    /// The retained topics that a bridge has for the device beside its states, such as `availability`, unless another
    /// program has taken them over. With `only_seen`, those that the broker has not sent are left out.
    Strings other_topics(bool only_seen) const;

private:
    DeviceTopics topics_;
    std::set<std::string> reading_topics_;
    std::optional<std::set<std::string>> topics_in_meta_;
    std::map<std::string, bool> is_bridges_;  ///< for each of the other topics that was seen, by its last level
};

}  // namespace meterbridge::mqtt
