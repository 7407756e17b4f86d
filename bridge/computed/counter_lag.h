#pragma once

#include <cstdint>
#include <optional>

#include "bridge/base/clock.h"

namespace meterbridge::computed {

/// Estimates how far one energy counter can be behind the energy that has really flowed. A counter lags because it
/// counts in steps, because its meter updates it only now and then, and because it was read a while ago. The mapping
/// gives only the step of an integer, so the estimate goes by the power that has flowed since the counter last moved.
/// Energies are in kWh.
class CounterLag {
public:
    /// `watts` is the power in the counter's direction, or empty if that is unknown.
    void add_power(std::optional<double> watts, Instant at);
    /// `step` is the smallest change that the counter's type can show.
    void add_reading(std::optional<double> kilowatt_hours, double step);

    /// The most that the counter can be behind, compared with the counters of other meters.
    double max_lag() const;
    /// The same, compared with the other counters of its own meter, which are updated and read together with it.
    double max_lag_within_meter() const;

private:
    std::optional<double> watts_;
    Instant power_read_at_;
    double since_reading_ = 0;  ///< the energy that has flowed since the last reading
    double since_move_ = 0;     ///< the same since the reading before the counter last moved

    std::optional<double> last_reading_;
    double step_ = 0;
    int moves_ = 0;  ///< counts to 2
    double last_gain_ = 0;
    int64_t common_divisor_ = 0;  ///< of all gains, in mWh: the step in which the counter really counts
};

}  // namespace meterbridge::computed
