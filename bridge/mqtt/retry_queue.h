#pragma once

#include <map>

#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// Holds the messages that the broker has refused until they are due to be sent again, each time after a longer wait.
///
/// A retained message is tried for as long as it is its topic's latest. Any other, such as a command's result, is given
/// up after about five minutes.
class RetryQueue {
public:
    struct Entry {
        OutgoingMessage message;
        int refusals = 0;
    };

    /// False if the message is given up.
    bool add(Entry entry, Instant now);
    /// Forgets the retained message on `topic`, because a newer one is being sent. Returns how often it was refused.
    int supersede(const std::string& topic);
    /// Forgets all retained messages. Returns whether there were any.
    bool clear_retained();

    Instant next_due() const { return entries_.empty() ? Instant::max() : entries_.begin()->first; }
    /// Removes the message that is due first. There must be one.
    Entry take_next();

private:
    using Entries = std::multimap<Instant, Entry>;

    Entries entries_;  ///< by when they are due
    std::map<std::string, Entries::iterator> retained_by_topic_;
};

}  // namespace meterbridge::mqtt
