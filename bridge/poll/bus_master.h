#pragma once

#include <map>

#include "bridge/core/events.h"
#include "bridge/poll/late_reply_tracker.h"
#include "bridge/poll/port_reconnector.h"

namespace meterbridge::poll {

/// What is known of a unit's speed.
struct UnitTiming {
    Duration timeout{};  ///< how long it may normally take to reply; a probe's own timeout can be shorter
    Duration pause{};    ///< how long the line must be quiet before it hears a request
};

/// The outcome of one request.
struct Exchange {
    modbus::Reply reply;
    /// False if the reply may be a late one to an earlier request. It then shows only that the unit is alive.
    bool trusted = true;
    Duration bus_time{};  ///< how long the line was occupied, including the silence between frames
};

/// Sends requests to any unit address on one line. It keeps the port open, tracks late replies for each unit and counts
/// the traffic. It knows nothing of devices or jobs.
class BusMaster {
public:
    BusMaster(const config::Bus& bus, modbus::ModbusClient& line, const Clock& clock);

    Exchange exchange(const modbus::Request& request, const modbus::RequestTimeouts& timeouts, const UnitTiming& unit);

    PortReconnector& port() { return port_; }
    LateReplyTracker& late_replies(uint8_t unit) { return late_replies_[unit]; }

    /// When the load has been measured for long enough to be reported again.
    Instant next_health_at() const;
    /// The port's state and the counters. At `next_health_at()` or later, it also ends one measurement of the load.
    BusHealth take_health();

private:
    modbus::ModbusClient& line_;
    const Clock& clock_;
    Duration silence_;
    PortReconnector port_;
    std::map<uint8_t, LateReplyTracker> late_replies_;
    BusHealth health_;
    Instant measuring_since_;
    Duration busy_time_{};
};

}  // namespace meterbridge::poll
