#include "bridge/payload/reading_topics.h"

#include "bridge/core/alarm_summary.h"

namespace meterbridge::payload {

std::set<std::string> reading_topics(const config::Device& device, const config::ReadingTopics& topics,
                                     const std::function<bool(size_t group)>& includes_group) {
    std::set<std::string> all;
    for (size_t group = 0; group < device.groups().size(); ++group) {
        if (!includes_group(group)) continue;
        if (topics.group) all.insert(group_topic(device.groups()[group].name));
        if (topics.device) all.insert(device_topic());
        if (!topics.value) continue;
        for (const auto point : device.groups()[group].points) all.insert(value_topic(device.point(point).name));
    }
    if (topics.value && alarm_summary(device)) all.insert(value_topic(any_alarm_point));
    return all;
}

}  // namespace meterbridge::payload
