#pragma once

#include <array>
#include <complex>
#include <optional>
#include <utility>

#include "bridge/sim/measure.h"

namespace meterbridge::sim {

/// The installation round a simulated meter, and the mistakes made in it. Phases count from 0.
struct Installation {
    double load = 1;  ///< times the usual currents; negative for a generator
    std::array<bool, 3> reversed_ct{};
    std::optional<std::pair<size_t, size_t>> swapped_cts;
};

/// The physics that a simulated meter measures: an inductive load on one or three phases, and a heater on each relay.
class Circuit {
public:
    /// A steady circuit neither wanders nor counts.
    Circuit(size_t phases, bool steady, uint64_t seed);

    /// Moves on to `seconds` after the start. Like a meter, it takes a new sample a few times a second.
    void advance(double seconds);
    void set_closed_relays(int count);
    void install(const Installation& installation);
    const Installation& installation() const { return installation_; }

    double read(const Measure& measure) const;
    /// In per cent of the fundamental, or with `absolute` in V or A.
    double harmonic(const Measure& measure, int order, bool absolute) const;

    void reset_counters();
    /// Sets the total of a counter that runs one way, and spreads it over the phases. False for any other measure.
    bool preset(const Measure& measure, double total);

private:
    using Phasor = std::complex<double>;
    /// Active, reactive and apparent; each imported and exported.
    using Counters = std::array<std::array<double, 2>, 3>;

    void sample();
    double wander(size_t channel, double period) const;
    Phasor power(size_t phase) const { return voltages_.at(phase) * std::conj(currents_.at(phase)); }
    double read_phase(const Measure& measure, size_t phase) const;
    double read_energy(const Measure& measure, size_t phase) const;

    size_t phases_;
    bool steady_;
    double origin_;
    double seconds_ = 0;
    int closed_relays_ = 0;
    Installation installation_;
    std::array<Phasor, 3> voltages_;
    std::array<Phasor, 3> currents_;
    std::array<Counters, 3> counters_;
    std::array<Counters, 3> history_;
};

}  // namespace meterbridge::sim
