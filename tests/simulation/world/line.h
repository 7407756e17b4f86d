#pragma once

#include <map>
#include <vector>

#include "tests/simulation/world/meter.h"
#include "tests/unit/support/simulated_wire.h"

namespace meterbridge::seeded {

/// An RS-485 line, which carries requests to its meters and may spoil their replies.
class Line {
public:
    /// The probability of each fault, for every request.
    struct Faults {
        double lost_request = 0;
        double lost_reply = 0;
        double late_reply = 0;
        double corrupt_reply = 0;
        double noise = 0;
        double second_master = 0;  ///< its request, of the same size, and its reply get in before our reply
    };

    explicit Line(Random& random);
    Line(const Line&) = delete;

    /// Puts a read by another master, and its reply, on the wire. Returns when the reply has ended.
    Instant carry_foreign_read(const modbus::Request& request, Instant start);

    fake::SimulatedWire wire;
    std::vector<Meter*> meters;
    Faults faults;
    /// How long the gateway in front of the line is busy with a request to a dead meter. Later requests wait for it.
    Duration gateway_busy_time{};

private:
    std::vector<sim::Burst> carry(const modbus::Request& request, Instant start);

    Random& random_;
    Instant gateway_free_at_;
    std::map<uint8_t, Instant> replying_until_;  ///< by unit
};

}  // namespace meterbridge::seeded
