#pragma once

#include <cmath>
#include <initializer_list>
#include <random>

#include "bridge/base/clock.h"

namespace meterbridge::seeded {

/// The source of every choice in a run. It avoids the standard distributions, whose results differ between libraries.
///
/// Never draw twice in the arguments of one call, or on both sides of an operator. Compilers evaluate those in
/// different orders, and a seed would then no longer mean the same run everywhere.
class Random {
public:
    explicit Random(uint64_t seed) : engine_(seed) {}

    size_t below(size_t limit) { return static_cast<size_t>(engine_() % limit); }
    /// From 0 to just below 1.
    double fraction() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
    bool chance(double probability) { return fraction() < probability; }
    double between(double low, double high) { return low + (high - low) * fraction(); }

    /// Each order of magnitude is equally likely: from 1 ms to 1 s, a third of the results are below 10 ms.
    double any_size(double low, double high) { return low * std::pow(high / low, fraction()); }
    Duration any_duration(Duration low, Duration high) {
        return std::chrono::round<std::chrono::microseconds>(from_seconds(any_size(to_seconds(low), to_seconds(high))));
    }

    template <class T>
    T one_of(std::initializer_list<T> choices) {
        return *(choices.begin() + below(choices.size()));
    }

private:
    std::mt19937_64 engine_;
};

}  // namespace meterbridge::seeded
