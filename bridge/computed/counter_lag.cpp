#include "bridge/computed/counter_lag.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bridge/counters/load_estimate.h"

namespace meterbridge::computed {
namespace {

/// Allows for the load that changes between two power readings.
constexpr double power_margin = 1.25;
/// The largest step of a counter whose type does not show it, and the usual one among such coarse counters.
constexpr double max_hidden_step = 1;
constexpr double usual_coarse_step = 0.1;

}  // namespace

void CounterLag::add_power(std::optional<double> watts, Instant at) {
    if (watts && watts_) {
        const double energy = power_margin * counters::kilowatt_hours(std::max(*watts, *watts_), at - power_read_at_);
        since_reading_ += energy;
        since_move_ += energy;
    }
    watts_ = watts;
    power_read_at_ = at;
}

void CounterLag::add_reading(std::optional<double> kilowatt_hours, double step) {
    if (!kilowatt_hours) return;
    step_ = step;
    if (last_reading_ && *kilowatt_hours > *last_reading_) {
        last_gain_ = *kilowatt_hours - *last_reading_;
        common_divisor_ = std::gcd(common_divisor_, std::llround(last_gain_ * 1e6));
        moves_ = std::min(moves_ + 1, 2);
        since_move_ = since_reading_;
    }
    last_reading_ = kilowatt_hours;
    since_reading_ = 0;
}

double CounterLag::max_lag() const {
    if (!watts_) return std::max(step_, std::min(2 * last_gain_, max_hidden_step));
    // Some power is never counted, such as one phase's export on a meter that nets its phases.
    const double limit = (moves_ == 0 ? max_hidden_step : 2 * last_gain_) +
                         counters::kilowatt_hours(*watts_, 2 * counters::counter_update_delay);
    // The first move also holds whatever was uncounted before the bridge began to read the power.
    const double at_start = moves_ == 1 ? std::min(last_gain_, usual_coarse_step) : 0;
    return std::max({step_, at_start, std::min(since_move_, limit)});
}

double CounterLag::max_lag_within_meter() const {
    if (common_divisor_ == 0) return max_lag();
    return std::max(step_, std::min(max_lag(), static_cast<double>(common_divisor_) / 1e6));
}

}  // namespace meterbridge::computed
