#pragma once

#include <array>
#include <optional>
#include <string>

#include "bridge/commissioning/finding.h"
#include "bridge/commissioning/sample.h"

namespace meterbridge::commissioning {

inline const std::string counter_check = "counter against power";

/// Checks the energy counter against the active power: 3600 W for 100 s must add 0.1 kWh. This finds a counter with the
/// wrong scale, such as Wh taken for kWh.
///
/// Comparing over a fixed time would not work, because a counter moves in steps, and some meters update it only in
/// batches. So the check takes the growth between the counter's first and last observed change. Each change happened
/// somewhere between two samples, which gives a lower and an upper bound for the energy that the power adds up to.
class CounterCheck {
public:
    void add(const Sample& sample);
    /// Nothing if the meter lacks the power or the counter.
    std::optional<Finding> finding() const;

private:
    /// Which flow of power a counter counts.
    enum class Direction { imported, exported, both };

    /// A lower and an upper bound for a power or an energy.
    struct Bounds {
        double min = 0;
        double max = 0;
    };

    /// What is kept of one sample.
    struct Moment {
        double seconds = 0;
        Measurement counter;
        Bounds watts;
        Bounds kwh;  ///< what the power has added up to since the first sample
    };

    /// The samples on either side of a change of the counter.
    struct Change {
        Moment before;
        Moment after;
    };

    /// What has been seen of one of the meter's counters.
    struct Track {
        std::string point;
        Direction direction = Direction::both;
        double start_seconds = 0;
        std::optional<Moment> latest;
        size_t changes = 0;
        Change first_change;
        Change last_change;
    };

    static Bounds counted_power(const Sample& sample, Direction direction);
    /// Nothing if the changes so far do not settle it.
    std::optional<Finding> judge_growth(const Track& track) const;
    Finding judge(const Track& track, const Moment& latest) const;
    Finding compared(Verdict verdict, double grown, double expected) const;
    std::string format_energy(double kwh) const;

    std::array<Track, 3> tracks_{{{"active_energy_import", Direction::imported},
                                  {"active_energy_export", Direction::exported},
                                  {"active_energy", Direction::both}}};
    double sum_of_powers_ = 0;
    double min_power_ = 0;
    /// What the device's `multiply` does to a power or an energy.
    double site_factor_ = 1;
};

}  // namespace meterbridge::commissioning
