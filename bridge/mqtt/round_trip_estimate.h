#pragma once

#include <deque>
#include <optional>

#include "bridge/base/clock.h"

namespace meterbridge::mqtt {

/// Measures how long the broker takes to acknowledge a message, and so how long a reading may wait for that.
class RoundTripEstimate {
public:
    /// Both are for messages with QoS 1.
    void sent(uint64_t id, Instant now);
    void acknowledged(uint64_t id, Instant now);

    /// Whether the timeout is longer than usual, so that a crash can lose more than a second of readings.
    bool is_slow() const;
    /// A reading that is not acknowledged within this time goes to the backlog.
    Duration timeout() const;

private:
    /// As in TCP, one message is timed at a time. So a stall gives one long sample, however many messages it holds up.
    std::optional<uint64_t> timed_id_;
    Instant timed_since_;
    std::deque<Duration> samples_;
    Duration median_{};
};

}  // namespace meterbridge::mqtt
