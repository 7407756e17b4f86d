#pragma once

#include <cstdint>
#include <set>

#include "bridge/base/clock.h"

namespace meterbridge::modbus {

/// Decides how long to rest after connecting to a gateway. Some devices ignore all requests in the first seconds of
/// each connection. The user can state that time as `connect_delay`; otherwise it is learnt from the first connection.
class ConnectDelay {
public:
    explicit ConnectDelay(Duration configured) : configured_(configured) {}

    void connected(Instant now);
    void answered(uint8_t unit, Instant sent_at);
    void timed_out(uint8_t unit) { ignored_units_.insert(unit); }

    /// No request is to be sent before this time.
    Instant ready_at() const { return ready_at_; }
    /// Whether the connection is so new that a timeout would say nothing about the meter.
    bool may_be_deaf(Instant now) const;

private:
    Duration configured_;
    Duration learnt_{};
    Instant learnt_until_;
    bool hears_at_once_ = false;  ///< on some connection, the first request was answered without any rest

    // The present connection.
    Instant connected_at_;
    Instant ready_at_;
    bool has_answered_ = false;
    std::set<uint8_t> ignored_units_;
};

}  // namespace meterbridge::modbus
