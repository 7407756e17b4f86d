#include "bridge/counters/load_estimate.h"

#include <algorithm>
#include <cmath>

#include "bridge/config/settings.h"

namespace meterbridge::counters {

namespace {

/// A circuit is taken to be able to draw this many times its proven load.
constexpr double headroom = 4;
/// More than a house draws. It applies until a circuit has proven a larger load.
constexpr double min_likely_power = 50e3;
/// A lasting rise up to this size is not called a jump unless a `max_power` rules it out. It allows for a meter that
/// counts in large steps, and for a load that is larger than any before.
constexpr double unexplained_gain = 10;
/// No meter's circuit draws more. A meter that is booting can show such a power for several readings in a row.
constexpr double max_credible_power = 200e6;
constexpr Duration peak_half_life = 30 * 24h;

}  // namespace

void LoadEstimate::add_power(double watts, Instant at) {
    if (watts > max_credible_power) return;
    last_readings_ = {last_readings_[1], last_readings_[2], watts};
    last_reading_at_ = at;
    if (at >= current_span_end_) {
        previous_max_ = at < current_span_end_ + recent_time_ ? current_max_ : 0;
        current_max_ = 0;
        current_span_end_ = at + recent_time_;
    }
    // One reading of 2 GW must not explain a counter's leap.
    if (watts <= likely_power(at)) current_max_ = std::max(current_max_, watts);
}

void LoadEstimate::add_counted_load(double watts, Instant at) {
    const auto age = std::max<Duration>(at - peak_aged_at_.value_or(at), 0s);
    peak_ = std::max(watts, peak_ * std::exp2(-to_seconds(age) / to_seconds(peak_half_life)));
    peak_aged_at_ = at;
}

double LoadEstimate::proven_load(Instant at) const {
    return recent_power(at) ? std::max(peak_, std::ranges::min(last_readings_)) : peak_;
}

double LoadEstimate::max_power(Instant at) const {
    if (user_limit_) return *user_limit_;
    return std::max(model_limit_.value_or(config::default_max_power), headroom * proven_load(at));
}

double LoadEstimate::likely_power(Instant at) const {
    return std::min(max_power(at), std::max(min_likely_power, headroom * proven_load(at)));
}

double LoadEstimate::max_gain(Duration elapsed, Instant at) const {
    const double limit = kilowatt_hours(max_power(at), elapsed + counter_update_delay);
    if (user_limit_ || model_limit_) return limit;
    // The default of 1 MW alone would explain a jump of 10,000 kWh after one night's outage.
    return std::min(limit, unexplained_gain + kilowatt_hours(likely_power(at), elapsed));
}

double LoadEstimate::max_wrap_gain(Duration elapsed, Instant at) const {
    return std::min(max_gain(elapsed, at), unexplained_gain + kilowatt_hours(proven_load(at), elapsed));
}

std::optional<double> LoadEstimate::recent_power(Instant at) const {
    if (!last_reading_at_ || at - *last_reading_at_ > recent_time_) return std::nullopt;
    return std::max(previous_max_, current_max_);
}

}  // namespace meterbridge::counters
