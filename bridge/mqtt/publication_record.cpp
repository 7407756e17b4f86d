#include "bridge/mqtt/publication_record.h"

#include <algorithm>

namespace meterbridge::mqtt {

void PublicationRecord::restore(const Publications& stored) {
    const auto published_meanwhile = entries_;
    for (const auto& [topics, publication] : stored) entries_[topics] = publication;
    add(published_meanwhile);
}

void PublicationRecord::add(const Publications& published) {
    Publications changed;
    for (auto [topics, publication] : published) {
        auto& known = entries_[topics];
        publication.reading_topics.insert(known.reading_topics.begin(), known.reading_topics.end());
        if (publication != known) changed[topics] = known = std::move(publication);
    }
    if (!changed.empty()) save_(std::move(changed));
}

void PublicationRecord::mark_cleared(const DeviceTopics& topics, const std::string& broker) {
    const auto found = entries_.find(topics);
    if (found != entries_.end() && found->second.cleared_on.insert(broker).second) save_({*found});
}

bool PublicationRecord::is_published(const DeviceTopics& topics, const std::string& broker) const {
    const auto found = entries_.find(topics);
    return found != entries_.end() && !found->second.cleared_on.contains(broker);
}

bool PublicationRecord::has_instance(const std::string& instance) const {
    return std::ranges::any_of(entries_, [&](const auto& entry) { return entry.second.instance == instance; });
}

}  // namespace meterbridge::mqtt
