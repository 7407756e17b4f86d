#pragma once

#include <optional>
#include <set>
#include <vector>

#include "bridge/diagnose/enquiry.h"

namespace meterbridge {

/// The registers of one unit, gathered so that several models and options can be tried on them. Nothing is asked
/// twice until `refresh`, and what was refused is never asked again.
class RegisterCache {
public:
    RegisterCache(DeviceReader& reader, const WireCost& cost) : reader_(reader), cost_(cost) {}

    /// Reads `points` and what they depend on. Returns those that the meter does not give.
    std::vector<size_t> gather(const RegisterMap& register_map, const std::vector<size_t>& points);
    /// Reads what the expression needs, as far as the first refusal.
    bool holds(const RegisterMap& register_map, const Expression& test);

    const Registers& registers() const { return registers_; }
    void refresh() { registers_.clear(); }

    /// Why nothing more can be read: an interruption, a failed port, or a meter that has fallen silent.
    const std::optional<Error>& failure() const { return failure_; }
    void resume() { failure_.reset(); }

private:
    bool fetch(const RegisterRange& range);

    DeviceReader& reader_;
    WireCost cost_;
    Registers registers_;
    std::set<RegisterRange> given_;
    std::set<RegisterRange> withheld_;
    std::optional<Error> failure_;
};

}  // namespace meterbridge
