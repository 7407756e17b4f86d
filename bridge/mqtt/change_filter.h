#pragma once

#include <optional>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge::mqtt {

/// Applies `on_change`, the deadbands and the heartbeat to the readings of one group.
///
/// It compares with what was last published, not with the last reading, so a slow drift is published once it has added
/// up to the deadband. A JSON message has all values of a reading, and a value topic has one. So the two have not
/// always published the same, and are followed apart.
class ChangeFilter {
public:
    /// What of a reading is to be published.
    struct Due {
        bool json = false;
        std::vector<size_t> values;  ///< places in the reading
    };

    /// Records that the result is being published.
    Due take_due(const Reading& reading, const config::PublishRules& rules, Instant now);
    /// Makes all of the next reading due.
    void publish_next() { json_.refresh_at = values_.refresh_at = Instant::min(); }
    /// When the heartbeat makes the rest of the latest reading due. Never, if all of that reading has been published.
    Instant next_due() const;

private:
    struct Published {
        std::vector<model::Value> values;
        Instant refresh_at = Instant::min();  ///< from then on all values are due, changed or not
        bool holds_back = false;              ///< some of the latest reading has not been published

        /// The places of the values that are due.
        std::vector<size_t> find_due(const Reading& reading, const config::PublishRules& rules, Instant now) const;
        void record(const Reading& reading, const std::vector<size_t>& places, Instant next_refresh);
    };

    Published json_;
    Published values_;
};

}  // namespace meterbridge::mqtt
