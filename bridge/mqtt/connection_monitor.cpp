#include "bridge/mqtt/connection_monitor.h"

#include <algorithm>

namespace meterbridge::mqtt {

namespace {

constexpr Duration heartbeat_interval = 2s;
/// A silence up to this long is not taken off a command's lifetime.
constexpr Duration max_ignored_silence = 1s;

// After a stall, commands count as old for one more second, while buffered packets arrive. A gap between two packets
// takes at most 400 ms off that second. Otherwise a second stall would use it up, and old commands would pass as fresh.
constexpr Duration catch_up_time = 1s;
constexpr Duration max_catch_up_per_gap = 400ms;

}  // namespace

Instant ConnectionMonitor::packet_received(Instant now) {
    waiting_since_.reset();
    const auto silence = std::max<Duration>(now - last_packet_at_, 0s);
    last_packet_at_ += silence;
    catch_up_left_ -= std::min({silence, max_catch_up_per_gap, catch_up_left_});
    if (catch_up_left_ == 0s) stall_ = 0s;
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
