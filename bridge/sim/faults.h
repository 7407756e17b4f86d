#pragma once

#include <optional>
#include <random>
#include <string>
#include <vector>

#include "bridge/modbus/pdu.h"

namespace meterbridge::sim {

/// docs/simulator.md describes each.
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

struct Fault {
    FaultKind kind = FaultKind::dead;

    // Which requests it strikes.
    std::optional<uint8_t> unit;
    std::optional<uint8_t> function;
    std::optional<modbus::RegisterRange> touching;
    std::optional<int> times;  ///< then it is over
    double probability = 1;

    // For the kinds that take them.
    Duration delay = 100ms;
    int size = 3;
    uint8_t exception = 4;
    modbus::Bytes bytes{0x00, 0xFF};
};

/// The faults of a line, and the seeded chance that decides them.
class Faults {
public:
    explicit Faults(uint64_t seed) : chance_(seed) {}

    void add(Fault fault) { faults_.push_back(std::move(fault)); }
    /// Without a kind, those of all kinds; without a unit, those of all units.
    void clear(std::optional<FaultKind> kind = {}, std::optional<uint8_t> unit = {});

    /// The fault of this kind that strikes now, if one does. `silence` is what preceded the request.
    std::optional<Fault> strike(FaultKind kind, const modbus::Request& request, Duration silence);
    size_t random_below(size_t limit) { return static_cast<size_t>(chance_() % limit); }

private:
    std::vector<Fault> faults_;
    std::mt19937_64 chance_;
};

}  // namespace meterbridge::sim
