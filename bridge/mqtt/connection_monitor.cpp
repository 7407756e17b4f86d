#include "bridge/mqtt/connection_monitor.h"

#include <algorithm>

namespace meterbridge::mqtt {

namespace {

/// On an idle connection every silence lasts this long, so a command there has about 3 s instead of 5 s.
constexpr Duration heartbeat_interval = 2s;
/// A silence up to this long is not taken off a command's lifetime.
constexpr Duration max_ignored_silence = 1s;

// After a stall, the buffered packets arrive in a burst. They are all old, although the gaps between them are short. So
// the stall keeps counting against commands until the gaps add up to `catch_up_time`. Each gap counts as 400 ms at
// most, so this takes at least three packets. Without that limit, another stall during the burst would end the
// catch-up, and old commands would pass as fresh.
constexpr Duration catch_up_time = 1s;
constexpr Duration max_catch_up_per_gap = 400ms;

}  // namespace

Instant ConnectionMonitor::packet_received(Instant now) {
    waiting_since_.reset();
    const auto silence = std::max<Duration>(now - last_packet_at_, 0s);
    last_packet_at_ = std::max(last_packet_at_, now);

    // Count down the catch-up time. When it ends, packets are fresh again.
    catch_up_left_ -= std::min({silence, max_catch_up_per_gap, catch_up_left_});
    if (catch_up_left_ == 0s) stall_ = 0s;

    // A long silence starts a new catch-up, unless a longer stall still applies.
    const auto stall = std::min(silence, command_lifetime);
    if (stall > max_ignored_silence && stall >= stall_) {
        stall_ = stall;
        catch_up_left_ = catch_up_time;
    }
    return now + command_lifetime - stall_;
}

Instant ConnectionMonitor::next_heartbeat_at() const {
    return waiting_since_ ? Instant::max() : last_packet_at_ + heartbeat_interval;
}

}  // namespace meterbridge::mqtt
