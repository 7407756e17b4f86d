#pragma once

#include <optional>
#include <vector>

#include "bridge/modbus/pdu.h"
#include "bridge/poll/planner.h"

namespace meterbridge::poll {

/// Reads one group of one device, a request at a time, and learns which addresses the meter lacks.
class GroupPoll {
public:
    GroupPoll(config::BusDevicePtr device, size_t group, const WireCost& cost);

    /// Starts a poll, abandoning one that is under way.
    void begin(Instant now);
    /// The request that is due, or nothing once the poll is whole.
    std::optional<modbus::RegisterRange> next() const;
    /// Takes the reply to `next()`.
    void accept(const modbus::Reply& reply, Instant now);

    /// Of a whole poll: a value for each of the group's points.
    std::vector<model::Value> values() const;
    const modbus::Registers& registers() const { return registers_; }
    /// Whether every request was answered, or refused for good.
    bool is_complete() const { return complete_; }

private:
    struct Piece {
        modbus::RegisterRange range;
        int lost_polls = 0;  ///< in a row
        Instant retry_at;    ///< of a hole
        Duration backoff{};  ///< zero unless it is a hole
    };

    void forget_holes();
    void start_pass(Instant now);
    void advance(Instant now);
    bool holds_scale(const modbus::RegisterRange& range) const;
    bool split();
    void mark_hole(const std::string& why, Instant now);

    config::BusDevicePtr device_;
    size_t group_;
    GroupPlan plan_;
    std::vector<Piece> pieces_;
    Instant forget_at_ = Instant::max();
    /// The scales as last read. Values read between two equal readings of them are trusted.
    std::optional<std::vector<model::Value>> scales_;

    modbus::Registers registers_;
    size_t at_ = 0;
    int losses_ = 0;
    int passes_ = 0;
    bool scales_only_ = false;
    bool scales_steady_ = true;
    bool complete_ = true;
};

}  // namespace meterbridge::poll
