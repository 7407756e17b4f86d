#pragma once

#include <optional>

#include "bridge/core/events.h"

namespace meterbridge::mqtt {

/// Watches the packets from the broker on one connection, for two purposes.
///
/// It tells how old a command may be. MQTT messages carry no time, and if the broker, the network or this process
/// stalls, commands wait in buffers and arrive late. So a silence before a command is taken off the command's lifetime:
/// after a silence of 4 s it has 1 s left, and after 5 s it is refused. On a connection with little traffic, the
/// session sends heartbeats, so that only a real stall causes a long silence.
///
/// It also tells when the broker has stopped answering.
class ConnectionMonitor {
public:
    /// Call it when a connection has been made.
    void start(Instant now) {
        *this = {};
        last_packet_at_ = now;
    }

    /// Records a packet from the broker. Returns when a command in that packet expires.
    Instant packet_received(Instant now);
    /// Records that something was sent which the broker must answer.
    void answer_expected(Instant now) {
        if (!waiting_since_) waiting_since_ = now;
    }

    /// When the bridge began to wait for an answer from the broker. Empty if it is not waiting. Any packet from the
    /// broker ends the wait.
    std::optional<Instant> waiting_since() const { return waiting_since_; }
    /// When the next heartbeat is due. No heartbeat is due while the bridge is already waiting for an answer.
    Instant next_heartbeat_at() const;

private:
    Instant last_packet_at_;
    std::optional<Instant> waiting_since_;
    Duration stall_{};          ///< how long the packets that are arriving now may have been held up
    Duration catch_up_left_{};  ///< for how much longer `stall_` applies
};

}  // namespace meterbridge::mqtt
