#pragma once

#include <optional>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/modbus/pdu.h"
#include "bridge/poll/planner.h"

namespace meterbridge::poll {

/// Carries out one command, a request at a time: reads what it needs, writes, and reads back until the meter follows.
class WriteTransaction {
public:
    WriteTransaction(Command command, const WireCost& cost);

    const Command& command() const { return command_; }
    /// Set once it is over.
    const std::optional<CommandResult>& result() const { return result_; }
    /// Whether all its writes are out for good, so that the device's next command may follow.
    bool has_written() const { return phase_ == Phase::confirm && acknowledged_; }
    /// When it wants the bus, or to give up.
    Instant ready_at() const { return std::min(resume_at_, give_up_at()); }

    /// Ends it if its time is up.
    void check_time(Instant now);
    /// Ends it now, saying what is known.
    void abandon(const std::string& why);
    void wait_until(Instant time) { resume_at_ = time; }

    /// The request that is due. Nothing if the command has just ended.
    std::optional<modbus::Request> next(WallTime wall);
    /// Takes the reply to `next()`.
    void accept(const modbus::Reply& reply, Instant now);

private:
    enum class Phase { prepare, write, confirm };

    Instant give_up_at() const {
        return phase_ == Phase::confirm ? std::max(confirm_by_, command_.expires) : command_.expires;
    }
    void restart();
    void accept_write(const modbus::Reply& reply, Instant now);
    void accept_silent_read_back(Instant now);
    void judge(Instant now);
    bool matches(const model::Point& point, const model::Value& wanted, const model::Value& found, Instant now) const;
    std::string follow_up() const;
    void succeed(bool confirmed);
    void fail(CommandError error, std::string message);

    Command command_;
    std::vector<modbus::RegisterRange> prerequisites_;
    std::vector<modbus::RegisterRange> read_backs_;
    std::vector<modbus::Request> writes_;
    std::vector<model::Value> written_;
    modbus::Registers registers_;
    Phase phase_ = Phase::prepare;
    size_t at_ = 0;
    uint8_t unit_;
    bool sent_ = false;
    bool acknowledged_ = false;
    model::Value found_;
    std::string mismatch_;
    Instant written_at_;
    Instant resume_at_;
    Instant confirm_by_;
    std::optional<CommandResult> result_;
};

}  // namespace meterbridge::poll
