#include "bridge/payload/own_messages.h"

#include <algorithm>

#include "bridge/core/alarm_summary.h"
#include "bridge/payload/json.h"
#include "bridge/payload/reading_topics.h"

namespace meterbridge::payload {

bool looks_like_state(const std::string& text) {
    constexpr std::string_view pattern = R"({"time":"0000-00-00T00:00:00.000Z")";
    const auto fits = [](char wanted, char found) {
        return wanted == '0' ? found >= '0' && found <= '9' : found == wanted;
    };
    return text.size() > pattern.size() && std::equal(pattern.begin(), pattern.end(), text.begin(), fits);
}

std::optional<std::set<std::string>> reading_topics_in_meta(const std::string& text, const std::string& device) try {
    const auto meta = parse_shallow(text, 2);
    const bool is_meta = meta.at("name") == device && meta.at("model_title").is_string() &&
                         meta.at("groups").is_object() && meta.at("points").is_object();
    if (!is_meta) return std::nullopt;
    const auto kinds = meta.value("topics", std::set<std::string>{"group"});
    std::set<std::string> topics;
    if (kinds.contains("group")) {
        for (const auto& group : meta.at("groups").items()) topics.insert(group_topic(group.key()));
    }
    if (kinds.contains("device")) topics.insert(device_topic());
    if (kinds.contains("value")) {
        for (const auto& point : meta.at("points").items()) topics.insert(value_topic(point.key()));
        topics.insert(value_topic(any_alarm_point));
    }
    return topics;
} catch (const Json::exception&) {
    return std::nullopt;
}

std::optional<BridgeIdentity> parse_bridge_identity(const std::string& text) try {
    const auto json = parse_shallow(text, 3);
    BridgeIdentity identity{json.at("instance").get<std::string>()};
    if (json.at("devices").is_array()) {
        for (const auto& device : json.at("devices")) {
            const auto name = device.at("name").get<std::string>();
            identity.devices.insert(name);
            if (device.contains("topics")) identity.devices_with_other_topics.insert(name);
        }
    }
    return identity;
} catch (const Json::exception&) {
    return std::nullopt;
}

}  // namespace meterbridge::payload
