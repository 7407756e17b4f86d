#pragma once

#include <string>

#include "bridge/config/device.h"
#include "bridge/config/publish_rules.h"

namespace meterbridge::homeassistant {

/// Where a device's entities get their states: from one of the kinds of topic that its `publish` rules turn on.
class StateSource {
public:
    explicit StateSource(const config::PublishRules& rules);

    bool is_value_topics() const { return kind_ == Kind::value; }
    /// The `state_topic` for a point of this group.
    std::string topic(const config::Device& device, size_t group, const std::string& point) const;
    /// The Jinja expression for the point's value in a message on that topic. It is `none` if the value is unknown, and
    /// for the empty message that deletes the topic.
    std::string jinja_value(const std::string& point, model::Kind type) const;

private:
    enum class Kind { group, device, value };

    Kind kind_ = Kind::device;
};

}  // namespace meterbridge::homeassistant
