#pragma once

#include <array>
#include <complex>
#include <optional>
#include <utility>

#include "bridge/sim/measure.h"

namespace meterbridge::sim {

/// The load on a simulated meter, and any mistakes in fitting its current transformers (CTs). Phases count from 0.
struct Installation {
    double load = 1;                    ///< multiplies the default currents; negative for a generator
    std::array<bool, 3> reversed_ct{};  ///< for each phase, whether its CT is fitted backwards
    std::optional<std::pair<size_t, size_t>> swapped_cts;  ///< two phases that have each other's CT
};

/// The electrical circuit that a simulated meter measures: an inductive load on one or three phases, plus a heater for
/// each closed relay. All measurements come from the same voltages and currents, so they agree with each other.
class Circuit {
public:
    /// With `steady`, the values do not drift and the energy counters do not count.
    Circuit(size_t phases, bool steady, uint64_t seed);

    /// Advances the time to `seconds` after the start. The values change at most five times a second.
    void advance(double seconds);
    void set_closed_relays(int count);
    void install(const Installation& installation);

    double read(const Measure& measure) const;
    /// The level of one harmonic, in percent of the fundamental or, with `absolute`, in V or A.
    double harmonic(const Measure& measure, int order, bool absolute) const;

    void reset_counters();
    /// Sets a total import or export counter, and divides the value evenly among the phases. For any other counter,
    /// such as that of one phase or tariff, it changes nothing and returns false.
    bool preset(const Measure& measure, double total);

private:
    using Phasor = std::complex<double>;
    struct Energy {
        double imported = 0;
        double exported = 0;
    };
    /// The energy counters of one phase: active, reactive and apparent.
    using Counters = std::array<Energy, 3>;

    void sample();
    double drift(size_t channel, double period) const;
    Phasor power(size_t phase) const { return voltages_.at(phase) * std::conj(currents_.at(phase)); }
    double read_phase(const Measure& measure, size_t phase) const;
    double read_energy(const Measure& measure, size_t phase) const;

    size_t phases_;
    bool steady_;
    double drift_offset_;  ///< in seconds, from the seed, so that two meters do not drift in step
    double seconds_ = 0;
    int closed_relays_ = 0;
    Installation installation_;
    std::array<Phasor, 3> voltages_;
    std::array<Phasor, 3> currents_;
    std::array<Counters, 3> counters_;
    std::array<Counters, 3> initial_counters_;  ///< the figures for past months are derived from these
};

}  // namespace meterbridge::sim
