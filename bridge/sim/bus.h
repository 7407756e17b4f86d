#pragma once

#include <optional>
#include <vector>

#include "bridge/modbus/port_settings.h"
#include "bridge/sim/faults.h"
#include "bridge/sim/meter.h"

namespace meterbridge::sim {

/// Bytes that reach the master together, once the last of them has crossed the wire.
struct Burst {
    Instant due;
    modbus::Bytes bytes;
};

/// One frame from the master, and all that it causes.
struct SimExchange {
    Instant start;
    Instant end;         ///< of the reply; of the request if there is none
    Duration silence{};  ///< before the request; negative if the wire was still in use
    modbus::Bytes frame;
    std::optional<modbus::Request> request;  ///< nothing for a frame that no meter can make out
    modbus::Reply reply;                     ///< the meter's own, whatever became of it
    std::vector<FaultKind> faults;
    std::vector<Burst> bursts;
};

/// Meters on one wire, with its timing and its faults. It does no I/O.
class SimBus {
public:
    /// At 0 baud, bytes take no time. Over TCP, `port_settings` is the serial side of a gateway.
    SimBus(std::vector<SimMeter> meters, modbus::PortSettings port_settings, Duration reply_time = 5ms,
           uint64_t seed = 1);

    /// What comes of a frame whose first byte was sent at `now`.
    SimExchange exchange(modbus::Bytes frame, Instant now);
    /// Tells when a burst really left, which on a busy machine is after it was due.
    void sent(Instant time) { quiet_since_ = std::max(quiet_since_, time); }

    const modbus::PortSettings& port_settings() const { return port_settings_; }
    std::vector<SimMeter>& meters() { return meters_; }
    Faults& faults() { return faults_; }

private:
    Duration wire_time(size_t bytes) const;
    std::optional<Fault> strike(FaultKind kind, SimExchange& exchange);
    SimMeter* addressee(const modbus::Request& request);
    modbus::Reply answer(SimExchange& exchange, const modbus::Request& request, uint8_t malformed);
    std::vector<modbus::Bytes> outgoing_frames(SimExchange& exchange, const modbus::Request& request);
    void keep_apart(SimExchange& exchange);
    void send(SimExchange& exchange, const std::vector<modbus::Bytes>& frames);

    std::vector<SimMeter> meters_;
    modbus::PortSettings port_settings_;
    Duration reply_time_;
    Faults faults_;
    std::map<int, Instant> busy_until_;   ///< by unit
    std::map<Instant, Instant> sending_;  ///< when each reply's first and last bursts are due
    Instant quiet_since_;
};

}  // namespace meterbridge::sim
