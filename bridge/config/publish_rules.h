#pragma once

// The `publish` section: on which topics a device's readings are published, and when. docs/publishing.md has the rules.

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bridge/base/clock.h"
#include "bridge/model/choice.h"

namespace meterbridge::config {

/// The kinds of topic that carry a device's readings. At least one is on.
struct ReadingTopics {
    bool group = true;    ///< `DEVICE/state/GROUP`
    bool device = false;  ///< `DEVICE/state`
    bool value = false;   ///< `DEVICE/value/POINT`

    Strings names() const;
    bool operator==(const ReadingTopics&) const = default;
};

/// The smallest change of a number that is worth a message.
struct Deadband {
    double amount = 0;
    bool is_percent = false;  ///< of the value that was last published

    /// Whether the change from `published` to `current` is at least this large.
    bool is_reached(double published, double current) const;
    bool operator==(const Deadband&) const = default;
};

/// A deadband as the user has written it. The unit is empty, `%`, or one such as `W`.
struct TypedDeadband {
    double amount = 0;
    std::string unit;

    bool operator==(const TypedDeadband&) const = default;
};

/// One `publish` section. A key that a device's section lacks comes from the section at the top level.
struct PublishSettings {
    struct Key {
        std::string name;
        yaml::Position where;
    };

    std::optional<ReadingTopics> topics;
    std::optional<bool> on_change;
    std::optional<Duration> heartbeat;
    std::vector<model::Choice<TypedDeadband>> deadbands;  ///< each is named after a unit, a point or a pattern
    /// The first key that has no effect without `on_change`, if any.
    std::optional<Key> needs_on_change;
};

/// What the `publish` sections mean for one device.
struct PublishRules {
    ReadingTopics topics;
    bool on_change = false;
    Duration heartbeat = 5min;
    std::map<size_t, Deadband> deadbands;  ///< by the index of the point, and in its unit

    bool operator==(const PublishRules&) const = default;
};

}  // namespace meterbridge::config
