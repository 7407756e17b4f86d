#pragma once

#include <optional>
#include <set>
#include <vector>

#include "bridge/commissioning/device_reader.h"

namespace meterbridge::commissioning {

/// The registers of one unit, gathered so that several models and options can be tried on them. Nothing is asked
/// twice until `refresh`, and what was refused is never asked again.
class RegisterCache {
public:
    RegisterCache(DeviceReader& reader, const poll::WireCost& cost) : reader_(reader), cost_(cost) {}

    /// Reads `points` and what they depend on. Returns those that the meter does not give.
    std::vector<size_t> gather(const model::RegisterMap& register_map, const std::vector<size_t>& points);
    /// Reads what the expression needs, as far as the first refusal.
    bool holds(const model::RegisterMap& register_map, const model::Expression& test);

    const modbus::Registers& registers() const { return registers_; }
    void refresh() { registers_.clear(); }

    /// Why nothing more can be read: an interruption, a failed port, or a meter that has fallen silent.
    const std::optional<Error>& failure() const { return failure_; }
    void resume() { failure_.reset(); }

private:
    bool fetch(const modbus::RegisterRange& range);

    DeviceReader& reader_;
    poll::WireCost cost_;
    modbus::Registers registers_;
    std::set<modbus::RegisterRange> given_;
    std::set<modbus::RegisterRange> withheld_;
    std::optional<Error> failure_;
};

}  // namespace meterbridge::commissioning
