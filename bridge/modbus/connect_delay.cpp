#include "bridge/modbus/connect_delay.h"

#include <algorithm>

namespace meterbridge::modbus {

namespace {

/// For this long after connecting, timeouts are put down to the device not listening yet.
constexpr Duration usual_deaf_time = 3s;
/// A shorter time is more likely to be one lost request, and a longer one a meter that was switched off.
constexpr Duration min_learnt_delay = 1s;
constexpr Duration max_learnt_delay = 10s;
/// A delay that was learnt by mistake would slow down a gateway that needs a connection for each request.
constexpr Duration learnt_delay_lifetime = 10min;

}  // namespace

void ConnectDelay::connected(Instant now) {
    auto delay = now < learnt_until_ ? learnt_ : 0s;
    // Some devices never answer on a connection that was used too early.
    if (!hears_at_once_ && !has_answered_ && !ignored_units_.empty()) delay = std::max(delay, usual_deaf_time);
    connected_at_ = now;
    ready_at_ = now + std::max(delay, configured_);
    has_answered_ = false;
    ignored_units_.clear();
}

void ConnectDelay::answered(uint8_t unit, Instant sent_at) {
    if (has_answered_) return;
    has_answered_ = true;
    const auto age = sent_at - connected_at_;
    if (age < min_learnt_delay) {
        hears_at_once_ = true;
    } else if (!hears_at_once_ && ignored_units_.contains(unit) && age <= max_learnt_delay) {
        learnt_ = age;
        learnt_until_ = sent_at + learnt_delay_lifetime;
    }
}

bool ConnectDelay::may_be_deaf(Instant now) const {
    return !hears_at_once_ && !has_answered_ && now < connected_at_ + usual_deaf_time;
}

}  // namespace meterbridge::modbus
