#pragma once

#include <algorithm>

#include "bridge/base/clock.h"

namespace meterbridge::mqtt {

/// Spaces out the messages that can wait, such as discovery and the backlog, once the broker has said that the bridge
/// sends too many. Each complaint halves their rate, from 50 a second down to one. Ten quiet minutes end the limit.
class Throttle {
public:
    void on_complaint(Instant now) {
        // The messages that were already in flight bring more complaints, which say nothing of the new rate.
        if (now < complained_at_ + 1s) return;
        interval_ = is_active(now) ? std::min<Duration>(2 * interval_, 1s) : 20ms;
        complained_at_ = now;
    }
    void on_sent(Instant now) {
        if (is_active(now)) ready_at_ = now + interval_;
    }
    /// When the next message may be sent.
    Instant ready_at() const { return ready_at_; }

private:
    bool is_active(Instant now) const { return now < complained_at_ + 10min; }

    Instant complained_at_ = Instant::min();
    Duration interval_{};
    Instant ready_at_;
};

}  // namespace meterbridge::mqtt
