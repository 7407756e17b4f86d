#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bridge/modbus/pdu.h"
#include "bridge/sim/circuit.h"
#include "bridge/sim/sim_model.h"

namespace meterbridge::sim {

struct SimSettings {
    bool steady = false;
    uint64_t seed = 1;
    Instant start = steady_now();
    WallTime wall_start = wall_now();  ///< what the meter's clock shows at `start`
};

/// A strict Modbus slave made from a mapping. It does no I/O, and encodes only what is read.
class SimMeter {
public:
    SimMeter(SimModelPtr sim_model, uint8_t address, const SimSettings& settings = {});

    const model::RegisterMap& register_map() const { return *sim_model_->register_map; }
    uint8_t address() const { return address_; }
    bool declares(const modbus::Request& request) const;

    /// Lets time pass. Everything else happens at the last time given.
    void advance(Instant now);
    /// Answers or refuses. A write takes effect after `delay`, and without one is acknowledged and forgotten.
    modbus::Reply serve(const modbus::Request& request, std::optional<Duration> delay = 0s);

    model::Value value(size_t point);
    /// Changes a setting or the clock as the meter's panel would, or pins a measurement. Unknown is "no value".
    std::optional<Error> set(size_t point, const model::Value& value);
    /// Undoes `set`.
    void release(size_t point);

    /// What a read would give, declared or not.
    modbus::Words words(const modbus::RegisterRange& range);
    void pin_words(modbus::Table table, int address, const modbus::Words& words);
    void release_words(const modbus::RegisterRange& range);

    /// Overwrites the oldest record; or with `newest_first`, takes the first place and moves the others down.
    std::optional<Error> add_record(const std::map<std::string, model::Value>& fields, bool newest_first = false);

    Circuit& circuit() { return circuit_; }

private:
    using Cell = std::pair<modbus::Table, int>;
    /// The effect of a write: a point's new value, or the action that it completed.
    struct Change {
        size_t point = 0;
        model::Value value;
    };
    using Changes = std::vector<Change>;

    // meter.cpp
    model::Lookup lookup();
    model::Value measured(size_t point);
    model::Encoded encoded(size_t point);
    static void overlay(const std::map<Cell, uint16_t>& cells, const modbus::RegisterRange& range,
                        modbus::Words& words);
    WallTime clock_time() const;
    void store(size_t point, const model::Value& value);

    // meter_writes.cpp
    uint8_t write(const modbus::Request& request, std::optional<Duration> delay);
    std::optional<model::Value> written_value(const model::WriteArgument& input);
    uint8_t write_point(size_t point, const modbus::Request& request, Changes& changes);
    bool take_step(size_t point, size_t step, const modbus::Request& request, Changes& changes);
    void apply(const Change& change);
    void perform(const model::Point& action);

    SimModelPtr sim_model_;
    uint8_t address_;
    SimSettings settings_;
    Instant now_;
    Circuit circuit_;
    Duration clock_offset_{};
    std::map<size_t, model::Value> held_;
    std::map<size_t, double> extremes_;
    std::map<size_t, double> counter_offsets_;
    std::map<Cell, uint16_t> pinned_;
    std::map<Cell, uint16_t> incoming_;    ///< written, and not yet part of a whole value
    std::map<size_t, size_t> next_steps_;  ///< of the actions that have begun
    std::map<size_t, Changes> step_changes_;
    std::multimap<Instant, Change> pending_;
    size_t records_ = 0;
};

}  // namespace meterbridge::sim
