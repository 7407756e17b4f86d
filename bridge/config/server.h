#pragma once

// The section `serve`, with its models loaded and its buses and devices looked up.

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bridge/base/network.h"
#include "bridge/config/device.h"

namespace meterbridge::config {

constexpr size_t max_clients_of_a_server = 512;

/// Where a Modbus server waits for requests, and from whom. Exactly one of `listen` and `port` is set.
struct ServerLink {
    std::optional<Endpoint> listen;            ///< Modbus TCP
    std::optional<modbus::PortSettings> port;  ///< Modbus RTU, on a serial port or through a transparent gateway
    // Only for `listen`.
    std::vector<Network> clients;  ///< who may connect; empty only on loopback, where anyone may
    size_t max_clients = 32;
    Duration idle_timeout = 5min;

    bool operator==(const ServerLink&) const = default;
};

/// Requests are passed on to the meters of a bus.
struct PassThrough {
    std::string bus;
    std::set<model::Access> allow;  ///< a write must also be within the device's own `allow`
    Duration max_age{};             ///< registers that were read this recently are answered from memory

    bool operator==(const PassThrough&) const = default;
};

/// A device's values, shown in the registers of a model.
struct EmulatedMeter {
    uint8_t address = 1;
    model::RegisterMapPtr register_map;
    DevicePtr source;  ///< the key `from`
    Duration max_age = 5s;
    bool reverse = false;       ///< import and export change places
    std::string serial_number;  ///< the user's, or one that is made up
    /// Of a server on a serial port, for the registers that show the baud rate and the format.
    std::optional<modbus::PortSettings> port;
};

/// One Modbus server of the bridge. Items of `serve` with the same `listen` or `port` make up one server.
struct Server {
    std::string name;  ///< its `listen` or `port`
    ServerLink link;
    std::vector<EmulatedMeter> meters;
    std::optional<PassThrough> pass_through;  ///< for all unit addresses but those of `meters`
};

}  // namespace meterbridge::config
