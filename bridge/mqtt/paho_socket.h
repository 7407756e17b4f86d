#pragma once

// Reaches the TCP socket inside Paho, which has no option for either of two settings that commands depend on:
//
// - TCP_NODELAY. With Nagle's algorithm, a small packet waits until the one before it is acknowledged.
// - TCP_QUICKACK. A broker that has Nagle's algorithm on, as Mosquitto does by default, holds the next command back
//   until we acknowledge its last packet, and Linux delays that acknowledgement.
//
// Each costs about 40 ms a command.

#include <cstdint>
#include <map>
#include <string>

#include "bridge/base/descriptor.h"

namespace meterbridge::mqtt {

/// Finds the connection that Paho makes. Create it just before connecting, and call `find` just after.
class PahoSocketFinder {
public:
    explicit PahoSocketFinder(uint16_t broker_port) : broker_port_(broker_port), before_(connections()) {}

    /// A duplicate of the one new connection to the broker's port, which stays valid even if Paho closes its own
    /// descriptor. Empty if there is not exactly one such connection.
    Descriptor find() const;

private:
    /// This process's connections to the broker's port. The key is the address and port of both ends.
    std::map<std::string, int> connections() const;

    uint16_t broker_port_;
    std::map<std::string, int> before_;
};

}  // namespace meterbridge::mqtt
