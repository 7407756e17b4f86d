#include "bridge/poll/second_master.h"

#include <algorithm>

namespace meterbridge::poll {

namespace {

constexpr Duration min_absence = 30s;
/// After a longer pause, the other master counts as a new one.
constexpr Duration max_master_pause = 2min;

}  // namespace

void SecondMaster::heard(const modbus::ReplyShape& shape, Instant now) {
    if (last_heard_at_ && now - *last_heard_at_ <= max_master_pause) {
        longest_pause_ = std::max(longest_pause_, now - *last_heard_at_);
    } else if (!is_present(now)) {
        longest_pause_ = 0s;
        shapes_.clear();
    }
    last_heard_at_ = now;
    gone_at_ = now + std::max(min_absence, 2 * longest_pause_);
    shapes_.insert(shape);
}

}  // namespace meterbridge::poll
