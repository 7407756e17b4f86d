#include "bridge/mqtt/retained_device.h"

#include "bridge/mqtt/topic_filter.h"
#include "bridge/payload/counters_copy.h"
#include "bridge/payload/own_messages.h"

namespace meterbridge::mqtt {

void RetainedDevice::add(const IncomingMessage& message) {
    const auto levels = levels_after(topics_.prefix + "/" + topics_.name, message.topic);
    const auto& text = message.payload;
    const bool is_state =
        !levels.empty() && levels.size() <= 2 && levels[0] == "state" && payload::looks_like_state(text);
    if (is_state || (levels.size() == 2 && levels[0] == "value")) reading_topics_.insert(joined(levels, "/"));
    if (levels.size() != 1) return;
    const auto& ending = levels[0];
    if (ending == "meta") {
        topics_in_meta_ = payload::reading_topics_in_meta(text, topics_.name);
        is_bridges_[ending] = topics_in_meta_.has_value();
    } else if (ending == "availability") {
        is_bridges_[ending] = text == "online" || text == "offline";
    } else if (ending == "counters") {
        is_bridges_[ending] = payload::parse_counters_copy(text).has_value();
    } else if (ending == "info" || ending == "health") {
        is_bridges_[ending] = payload::parse_bridge_identity(text).has_value();
    }
}

Strings RetainedDevice::other_topics(bool only_seen) const {
    const auto endings = topics_.name == "bridge" ? Strings{"availability", "info", "health"}
                                                  : Strings{"availability", "meta", "counters"};
    // Anyone may publish `online`. So it is another program's if the description beside it is.
    const auto description = is_bridges_.find(endings[1]);
    const bool name_is_taken = description != is_bridges_.end() && !description->second;
    Strings topics;
    for (const auto& ending : endings) {
        const auto seen = is_bridges_.find(ending);
        const bool is_bridges = seen == is_bridges_.end() ? !only_seen : seen->second;
        if (is_bridges && !(name_is_taken && ending == "availability")) topics.push_back(topic(ending));
    }
    return topics;
}

}  // namespace meterbridge::mqtt
