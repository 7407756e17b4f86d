#pragma once

#include <optional>
#include <random>
#include <vector>

#include "bridge/modbus/pdu.h"

namespace meterbridge::sim {

/// The ways in which a simulated bus can misbehave. docs/simulator.md describes each kind.
enum class FaultKind {
    dead,
    rest,
    hole,
    max_read,
    refuse,
    ignore_write,
    delay_write,
    lose_ack,
    drop,
    late,
    corrupt,
    truncate,
    pieces,
    noise_before,
    noise_after,
    echo,
    foreign,
    stale_id,
};
constexpr EnumNames<FaultKind, 18> fault_names{{{FaultKind::dead, "dead"},
                                                {FaultKind::rest, "rest"},
                                                {FaultKind::hole, "hole"},
                                                {FaultKind::max_read, "max_read"},
                                                {FaultKind::refuse, "refuse"},
                                                {FaultKind::ignore_write, "ignore_write"},
                                                {FaultKind::delay_write, "delay_write"},
                                                {FaultKind::lose_ack, "lose_ack"},
                                                {FaultKind::drop, "drop"},
                                                {FaultKind::late, "late"},
                                                {FaultKind::corrupt, "corrupt"},
                                                {FaultKind::truncate, "truncate"},
                                                {FaultKind::pieces, "pieces"},
                                                {FaultKind::noise_before, "noise_before"},
                                                {FaultKind::noise_after, "noise_after"},
                                                {FaultKind::echo, "echo"},
                                                {FaultKind::foreign, "foreign"},
                                                {FaultKind::stale_id, "stale_id"}}};

/// An injected fault. For example, `{.kind = FaultKind::late, .unit = 2, .times = 1}` delays one reply of unit 2.
struct Fault {
    FaultKind kind = FaultKind::dead;

    // Which requests the fault affects. An empty filter matches every request.
    std::optional<uint8_t> unit;
    std::optional<uint8_t> function;
    std::optional<modbus::RegisterRange> touching;  ///< only requests that overlap these registers
    std::optional<int> times;                       ///< the fault is removed after it has affected this many requests
    double probability = 1;

    // Parameters, each used by only some kinds.
    Duration delay = 100ms;           ///< for rest, delay_write, late and pieces
    int size = 3;                     ///< for max_read, truncate and pieces
    uint8_t exception = 4;            ///< for refuse
    modbus::Bytes bytes{0x00, 0xFF};  ///< for noise_before and noise_after
};

/// The active faults of one bus, and the seeded random generator that decides when they are triggered.
class Faults {
public:
    explicit Faults(uint64_t seed) : random_(seed) {}

    void add(Fault fault) { faults_.push_back(std::move(fault)); }
    /// Removes the faults of this kind and unit. An empty argument matches every kind or every unit.
    void clear(std::optional<FaultKind> kind = {}, std::optional<uint8_t> unit = {});

    /// Triggers and returns the first fault of this kind that affects `request`, if there is one. That uses up one of
    /// its `times`. `silence` is how long the bus was silent before the request.
    std::optional<Fault> trigger(FaultKind kind, const modbus::Request& request, Duration silence);
    size_t random_below(size_t limit) { return static_cast<size_t>(random_() % limit); }

private:
    std::vector<Fault> faults_;
    std::mt19937_64 random_;
};

}  // namespace meterbridge::sim
