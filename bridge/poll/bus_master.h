#pragma once

#include <functional>
#include <memory>
#include <unordered_map>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/poll/bus_job.h"
#include "bridge/poll/gateway_queue.h"
#include "bridge/poll/late_reply_tracker.h"
#include "bridge/poll/port_reconnector.h"
#include "bridge/poll/second_master.h"
#include "bridge/poll/takeover_watch.h"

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
    /// The request failed because the gateway was busy or not listening yet, which says nothing about the unit.
    bool gateway_failed = false;
    /// The reply may be one that a second master asked for.
    bool contested = false;
};

/// Sends requests to any unit address on one line. It keeps the port open, tracks late replies for each unit, the queue
/// of a gateway and a second master, and counts the traffic. It knows nothing of devices or jobs.
class BusMaster {
public:
    /// `gateway` is given if other buses may use the same gateway.
    BusMaster(const config::Bus& bus, modbus::ModbusClient& line, const Clock& clock,
              std::shared_ptr<GatewayQueue> gateway);
    BusMaster(const BusMaster&) = delete;
    ~BusMaster();

    /// Takes over the name, the silence and the units of a bus with the same port settings.
    void reconfigure(const config::Bus& bus);

    /// The failure of a background request is normal, so it is neither counted nor taken for a fault of the port.
    Exchange exchange(const modbus::Request& request, const modbus::RequestTimeouts& timeouts, const UnitTiming& unit,
                      JobPriority priority = JobPriority::poll);
    /// Sends a write to address 0 on a serial port, and leaves the line idle for its `timeout`. No reply is expected.
    Exchange broadcast(const modbus::Request& request, const modbus::RequestTimeouts& timeouts);
    /// Deals with the frames that have arrived outside their transactions. `exchange` also does this.
    void listen();
    /// `handler` is then called for each frame of a second master.
    void on_foreign_frame(std::function<void(const modbus::ReplyShape&)> handler) { on_foreign_ = std::move(handler); }

    /// `handler` is then called for each reply that a unit sends after its timeout.
    void on_late_reply(std::function<void(const modbus::LateReply&)> handler) { on_late_ = std::move(handler); }

    Instant now() const { return clock_.now(); }
    bool has_gateway() const { return gateway_ != nullptr; }
    bool has_transaction_ids() const { return has_transaction_ids_; }
    /// When a request to `unit` may be sent.
    Instant ready_at(uint8_t unit) const;
    Instant background_ready_at(uint8_t unit) const;
    /// False if a write might get lost in the gateway, or wait there and go out late. Answered reads make it true.
    bool may_write() const;
    /// See GatewayQueue for these two. On a serial port they return false and nothing.
    bool wants_read_of(uint8_t unit) const { return gateway_ && gateway_->wants_read_of(unit); }
    std::vector<uint8_t> dead_units() const;

    bool has_second_master() const { return second_master_.is_present(clock_.now()); }
    /// The units for which a second master has newly been seen to get replies of some shape. The last replies from
    /// these units may have been that master's.
    std::vector<uint8_t> take_newly_contested_units();

    PortReconnector& port() { return port_; }
    LateReplyTracker& late_replies(uint8_t unit) { return late_replies_[unit]; }

    /// When the load has been measured for long enough to be reported again.
    Instant next_health_at() const;
    /// The port's state and the counters. At `next_health_at()` or later, it also ends one measurement of the load.
    BusHealth take_health();

private:
    void set_units(const config::Bus& bus);
    /// When to look again if the gateway is expected to be ready at `time`.
    Instant next_look_at_gateway(Instant time) const;
    /// Tells the gateway's queue of the outcome, and sets `outcome.gateway_failed`.
    void finish_at_gateway(const modbus::Request& request, Exchange& outcome);
    void log_changes();

    modbus::ModbusClient& line_;
    const Clock& clock_;
    Duration silence_;
    bool has_transaction_ids_;
    PortReconnector port_;
    std::unordered_map<uint8_t, LateReplyTracker> late_replies_;
    std::shared_ptr<GatewayQueue> gateway_;  ///< null on a serial port
    std::vector<uint8_t> units_;             ///< that have been added to `gateway_`
    TakeoverWatch takeover_;
    SecondMaster second_master_;
    std::vector<uint8_t> newly_contested_units_;
    std::function<void(const modbus::ReplyShape&)> on_foreign_;
    std::function<void(const modbus::LateReply&)> on_late_;
    BusHealth health_;
    Instant measuring_since_;
    Duration busy_time_{};
    bool slow_gateway_logged_ = false;
    Instant may_warn_of_second_master_at_;
};

}  // namespace meterbridge::poll
