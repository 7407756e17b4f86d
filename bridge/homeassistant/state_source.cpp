#include "bridge/homeassistant/state_source.h"

#include <fmt/core.h>

#include "bridge/homeassistant/entity.h"
#include "bridge/payload/reading_topics.h"

namespace meterbridge::homeassistant {

StateSource::StateSource(const config::PublishRules& rules) {
    // Only value topics hold back each value by itself, which is what keeps Home Assistant's database small. The
    // device's JSON is the last choice, because every entity would parse all of it.
    if (rules.topics.value && (rules.on_change || !rules.topics.group)) {
        kind_ = Kind::value;
    } else if (rules.topics.group) {
        kind_ = Kind::group;
    }
}

std::string StateSource::topic(const config::Device& device, size_t group, const std::string& point) const {
    const auto start = "~/" + device.name() + "/";
    if (kind_ == Kind::group) return start + payload::group_topic(device.groups()[group].name);
    return start + (kind_ == Kind::value ? payload::value_topic(point) : payload::device_topic());
}

std::string StateSource::jinja_value(const std::string& point, model::Kind type) const {
    // A point's name is an identifier, so it needs no escaping.
    if (kind_ != Kind::value) return fmt::format("{}.get('{}')", jinja_message, point);
    // A text such as the version `1.10` must not be read as JSON, which would make it 1.1.
    const bool is_text = type == model::Kind::label || type == model::Kind::text || type == model::Kind::time;
    return is_text ? "(None if value in ('','null') else value)" : "(value_json|d(None))";
}

}  // namespace meterbridge::homeassistant
