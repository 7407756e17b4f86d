#pragma once

#include <bitset>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "bridge/modbus/stray_frames.h"

namespace meterbridge::poll {

/// Keeps track of what may be waiting inside a gateway, and says when each unit may be asked. It does no I/O.
///
/// Many gateways handle one request at a time, and keep trying a dead unit long after our timeout. mbusd, for example,
/// stays busy for 2.4 s. Requests that are sent meanwhile wait in its queue:
///
///     0.0 s   read unit 2, which is dead     times out at 0.5 s
///     0.5 s   read unit 1, which is well     times out at 1.0 s, but that is not unit 1's fault
///     2.4 s   exception 11 for unit 2, and then the reply of unit 1
///
/// So after a timeout the gateway counts as blocked, until it answers that request or a later one. While it is blocked:
///
/// - No write is sent, because it could go out seconds late.
/// - Only units that have been answering are asked, once each, and their timeouts are not held against them. A gateway
///   without a queue answers the first of them at once, and so loses no time.
/// - Once late replies have shown how long the gateway stays busy, a request is sent shortly before that time is over,
///   with a timeout that allows for the wait.
///
/// Afterwards, dead units are left alone for four times as long as the gateway was blocked.
///
/// A background request, such as a scan's, is treated like one to a dead unit of its own. So it is never held against
/// the configured unit at its address, which may ignore a request that it does not know.
///
/// The buses that share a gateway share this object, so it is thread-safe. `bus` is any address that identifies a bus.
class GatewayQueue {
public:
    using BusId = const void*;

    /// How often a bus that waits to write, or for another bus's write, looks again. One bus cannot wake another.
    static constexpr Duration write_check_interval = 2ms;

    void add_unit(uint8_t unit);
    void remove_unit(uint8_t unit);

    /// When a request to `unit` may be sent. Any reply can bring that time forward.
    Instant ready_at(BusId bus, uint8_t unit, Instant now);
    Instant background_ready_at(uint8_t unit, Instant now);
    /// False from a timeout or a lost connection until the gateway has answered in time again.
    bool may_write() const;
    /// Whether a read of `unit` would help to find out if the gateway is still blocked.
    bool wants_read_of(uint8_t unit) const;
    /// Whether the gateway is blocked, and is or may be slow. Reconnecting would lose the replies on their way.
    bool is_working_off_queue() const;
    /// Whether a request to `unit` has timed out behind that to another unit, and so may still be answered.
    bool has_queued(uint8_t unit) const;
    /// How long the gateway stays busy with a dead unit. Zero unless that is known, and long enough to matter.
    Duration busy_time() const;
    /// The units that are to count as offline at once, because more attempts would block the gateway for too long.
    std::vector<uint8_t> dead_units(Instant now);

    /// Records that a request is about to be sent. Returns how much longer than usual to wait for its reply. Returns
    /// nothing for a write that must not be sent yet, because another bus has a request in the gateway, and for a
    /// read while another bus is writing. That write may not have left yet, and the read could overtake it.
    std::optional<Duration> begin(BusId bus, const modbus::Request& request, Instant now, bool in_background = false);
    /// Records the outcome of that request. Returns true if it failed only because the gateway was blocked.
    bool finish(BusId bus, const modbus::Reply& reply, Instant now);
    void late_reply(BusId bus, const modbus::LateReply& reply);

private:
    /// A unit's address, plus `background_offset` in a background request.
    using UnitId = int;
    static constexpr UnitId background_offset = 256;

    enum class UnitState { untried, answering, silent };
    struct Unit {
        int devices = 0;  ///< how many configured devices have this address
        UnitState state = UnitState::untried;
        bool has_ever_answered = false;
        int misses = 0;  ///< consecutive requests that the unit itself has failed to answer
        bool is_dead = false;
        Instant asked_at;
    };
    struct Pending {
        BusId bus = nullptr;
        UnitId unit = 0;
        bool is_write = false;
        bool timed_out = false;

        bool in_background() const { return unit >= background_offset; }
        uint8_t address() const { return static_cast<uint8_t>(unit % background_offset); }
    };
    using Position = std::deque<Pending>::iterator;

    bool queues() const { return busy_time_ > 0s; }
    bool is_blocked() const;
    bool is_writing() const;
    bool any_unit_is(UnitState state) const;
    /// Whether more than one unit competes for the gateway.
    bool is_contended() const;
    bool is_answering(UnitId unit) const;
    bool is_pending(UnitId unit) const;
    Instant expected_free_at() const;
    Instant give_up_at() const;
    Instant ready_at_while_mute(const Unit& unit) const;
    Instant ready_at_when_free(const Unit& unit) const;
    Instant ready_at_when_blocked(uint8_t unit) const;
    std::optional<UnitId> unit_to_retry() const;
    void give_up_if_late(Instant now);
    void record_reply(const Position& request, bool unit_answered, Instant now);
    void record_answer(UnitId unit);
    void record_miss(UnitId unit);
    void end_blockage(Duration length, Instant now);

    mutable std::mutex mutex_;
    std::map<UnitId, Unit> units_;
    std::deque<Pending> pending_;  ///< oldest first
    Duration busy_time_{};
    Instant busy_since_;     ///< when the gateway can have started on the oldest pending request
    Instant blocked_since_;  ///< when the first request of this blockage was sent
    Instant last_sent_at_;
    Instant refusing_until_;         ///< when to try again after the gateway has said that it is busy
    bool has_delayed_unit_ = false;  ///< this blockage has kept a request to a healthy unit from being answered
    bool may_write_ = true;
    std::optional<Instant> mute_since_;  ///< the first request since the gateway last sent anything

    // The last blockage. Its length counts as zero if it delayed no healthy unit.
    Instant freed_at_;
    Duration blocked_for_{};

    std::bitset<background_offset> answers_in_background_;  ///< by address: its last background request was answered
    bool background_has_missed_ = false;                    ///< since the last blockage ended
    Instant background_rests_until_;

    // A bus that wants to write keeps the other buses from sending for a moment.
    BusId writer_ = nullptr;
    Instant reserved_until_;
};

/// Gives all buses on one gateway the same GatewayQueue.
class GatewayQueues {
public:
    /// Null for a serial port.
    std::shared_ptr<GatewayQueue> of(const modbus::Port& port);

private:
    std::map<std::string, std::weak_ptr<GatewayQueue>> queues_;
};

}  // namespace meterbridge::poll
