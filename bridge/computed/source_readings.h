#pragma once

#include <map>
#include <memory>

#include "bridge/core/events.h"

namespace meterbridge::computed {

/// A device's name and the index of one of its groups.
using GroupKey = std::pair<std::string, size_t>;
using ReadingPtr = std::shared_ptr<const Reading>;

/// The latest readings from which one group of a computed device is worked out, and when that is next due.
///
/// Meters are read one after another. A sum that was published after each of them would mix a new value with the
/// others' old ones. So it is due once all of the fastest sources have a new reading, or half a period after the first.
class SourceReadings {
public:
    explicit SourceReadings(Instant now) : started_at_(now) {}

    void add_source(const config::Device& device, size_t group);
    std::vector<GroupKey> keys() const;

    /// Ignores a reading of any other group.
    void add(const ReadingPtr& reading);
    /// Forgets the readings of a device that has gone offline.
    void forget(const std::string& device);

    Instant due_at() const { return due_at_; }
    /// Returns the time to give the group that is now being worked out: that of the newest reading, if any is new.
    std::pair<WallTime, Instant> begin_round(const Clock& clock);

    /// Null if the group has not been read, or if its reading is stale.
    const Reading* current(const config::Device& device, size_t group, Instant now) const;
    model::Value value(const config::Device& device, size_t point, Instant now) const;

private:
    struct Source {
        std::optional<Duration> period;  ///< empty for a group that is read only once
        ReadingPtr reading;
        bool has_reported = false;
        bool is_new = false;

        Instant stale_at() const;
    };

    std::map<GroupKey, Source> sources_;
    std::optional<Duration> shortest_period_;
    Instant started_at_;
    Instant due_at_ = Instant::max();
};

}  // namespace meterbridge::computed
