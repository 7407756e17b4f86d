#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "bridge/modbus/client.h"
#include "bridge/sim/bus.h"
#include "tests/unit/support/simulation.h"

namespace meterbridge::fake {

/// A request as it appeared on the wire.
struct WireRequest {
    Instant at;
    Duration silence{};  ///< before it
    modbus::Request request;
};

/// An RS-485 line with the simulator's meters and faults, on simulated time. It outlives the bridge, so after a restart
/// the relays are as they were, and a late reply to the old bridge still arrives.
struct SimulatedWire {
    explicit SimulatedWire(sim::SimBus meters) : bus(std::move(meters)) {}

    /// The requests that write, in order.
    std::vector<WireRequest> writes() const;

    sim::SimBus bus;
    /// If set, it answers in place of `bus`, and `requests` stays empty.
    std::function<std::vector<sim::Burst>(const modbus::Request&, Instant start)> responder;
    bool plugged_in = true;
    int open_clients = 0;
    int openings = 0;
    std::vector<WireRequest> requests;
    std::multimap<Instant, modbus::Bytes> on_their_way;  ///< bytes for the master, by when they arrive
};

/// A Modbus RTU client for that wire. It finds replies among the bytes as the real one does, but does not detect an
/// echo by itself, and is not interrupted when its bus stops.
std::unique_ptr<modbus::ModbusClient> connect_to_wire(SimulatedWire& wire, Duration silence, Simulation& simulation);

}  // namespace meterbridge::fake
