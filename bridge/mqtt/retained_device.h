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
    /// The groups on whose state topics there is something that looks like a reading.
    const std::set<std::string>& states() const { return states_; }
    /// Whether the meta message is a bridge's description of this device.
    bool has_bridges_meta() const { return meta_groups_.has_value(); }
    bool has_availability() const { return is_bridges_.contains("availability"); }
    bool is_group_in_meta(const std::string& group) const { return meta_groups_ && meta_groups_->contains(group); }
    /// The retained topics that a bridge has for the device beside its states, such as `availability`, unless another
    /// program has taken them over. With `only_seen`, those that the broker has not sent are left out.
    Strings other_topics(bool only_seen) const;

private:
    DeviceTopics topics_;
    std::set<std::string> states_;
    std::optional<std::set<std::string>> meta_groups_;
    std::map<std::string, bool> is_bridges_;  ///< for each of the other topics that was seen, by its last level
};

}  // namespace meterbridge::mqtt
