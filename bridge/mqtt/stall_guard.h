#pragma once

#include <mutex>

#include "bridge/core/command_parser.h"

namespace meterbridge::mqtt {

/// Tells commands that may have waited out a stall of the broker, the network or this process. Any thread may call it.
class StallGuard {
public:
    /// A sound connection is never silent for much longer, as it is then made to speak. This also keeps Paho's receiver
    /// awake, which sleeps for 100 ms after a second without input.
    static constexpr Duration heartbeat_interval = 400ms;

    /// Notes a packet from the broker, and gives the time from which a command in it is too old.
    Instant hear(Instant now) {
        const std::scoped_lock lock(mutex_);
        const auto silence = std::max<Duration>(now - heard_at_, 0s);
        heard_at_ += silence;
        // A further, shorter stall uses up no more of the time than a heartbeat does.
        catching_up_ -= std::min({silence, heartbeat_interval, catching_up_});
        if (catching_up_ == 0s) stall_ = 0s;
        if (const auto stall = std::min(silence, command_lifetime); stall > longest_lull && stall >= stall_) {
            stall_ = stall;
            catching_up_ = catching_up_time;
        }
        return now + command_lifetime - stall_;
    }

    /// For a connection that has just been made.
    void start(Instant now) {
        const std::scoped_lock lock(mutex_);
        heard_at_ = now;
        catching_up_ = 0s;
    }

    Instant heard_at() const {
        const std::scoped_lock lock(mutex_);
        return heard_at_;
    }

private:
    /// A heartbeat takes no longer, so a longer silence is a stall.
    static constexpr Duration longest_lull = 1s;
    /// After a stall, what has waited in sockets and in the broker arrives within this time.
    static constexpr Duration catching_up_time = 1s;

    mutable std::mutex mutex_;
    Instant heard_at_ = steady_now();
    Duration stall_{};  ///< how long what is catching up may have waited
    Duration catching_up_{};
};

}  // namespace meterbridge::mqtt
