#pragma once

#include <array>
#include <optional>

#include "bridge/base/clock.h"

namespace meterbridge::counters {

/// Some meters update their counters only now and then, so one reading may add this much more time's energy.
constexpr Duration counter_update_delay = 1min;

inline double kilowatt_hours(double watts, Duration time) { return watts / 1000 * to_seconds(time) / 3600; }

/// What is known of the load on one meter: the most that it can draw, and what it draws now. The counter guard works
/// out from this how much a counter may have gained. Powers are in W, and energies in kWh.
class LoadEstimate {
public:
    /// `user_limit` and `model_limit` are the `max_power` of the configuration and of the mapping. A power reading
    /// counts as recent for `recent_time` at least.
    LoadEstimate(std::optional<double> user_limit, std::optional<double> model_limit, Duration recent_time)
        : user_limit_(user_limit), model_limit_(model_limit), recent_time_(recent_time) {}

    /// Takes one of the meter's power readings.
    void add_power(double watts, Instant at);
    /// Takes a load that a counter has shown for two minutes in a row. It must not be above `max_power`.
    void add_counted_load(double watts, Instant at);

    /// The highest of those loads, half of which is forgotten every 30 days.
    double peak() const { return peak_; }
    void raise_peak(double watts) { peak_ = std::max(peak_, watts); }

    /// The most that the circuit can draw.
    double max_power(Instant at) const;
    /// The most that a counter can gain in `elapsed`, up to `at`.
    double max_gain(Duration elapsed, Instant at) const;
    /// The same, for a counter that seems to have wrapped. It is less, because a reset looks just like a wrap.
    double max_wrap_gain(Duration elapsed, Instant at) const;
    /// The most that the circuit is likely to draw, going by its past.
    double likely_power(Instant at) const;
    /// The highest recent power reading that is credible. Empty if the power is not being read.
    std::optional<double> recent_power(Instant at) const;
    Duration time_since_power_reading(Instant at) const {
        return last_reading_at_ ? std::max<Duration>(at - *last_reading_at_, 0s) : Duration::max();
    }

private:
    /// The highest load for which there is more evidence than one or two readings.
    double proven_load(Instant at) const;

    std::optional<double> user_limit_;
    std::optional<double> model_limit_;
    Duration recent_time_;

    double peak_ = 0;
    std::optional<Instant> peak_aged_at_;

    std::array<double, 3> last_readings_{};
    std::optional<Instant> last_reading_at_;
    // The highest readings in two consecutive spans of `recent_time_`.
    double previous_max_ = 0;
    double current_max_ = 0;
    Instant current_span_end_;
};

}  // namespace meterbridge::counters
