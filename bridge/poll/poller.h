#pragma once

#include <deque>
#include <list>
#include <map>

#include "bridge/poll/command_run.h"
#include "bridge/poll/meter.h"
#include "bridge/poll/port_keeper.h"

namespace meterbridge {

/// Refuses a move to an address that is taken: the two meters could no longer be told apart, not even to undo it.
std::optional<CommandFailure> address_clash(const Command& command, const Bus& bus);

/// The master of one bus: decides what each exchange is for. It has no thread, and waits only inside `line`.
class Poller {
public:
    static constexpr size_t max_commands = 256;

    Poller(const Bus& bus, ModbusClient& line, const Clock& clock, const PersistedStates& memories,
           BusEventHandler on_event);
    Poller(const Poller&) = delete;

    /// For a line whose last master, ended by a crash or a reload, may not have waited for its replies.
    void assume_replies_pending();

    /// Every command is answered with one Result.
    void submit(Command command);
    /// Reads a group out of turn, even one that is off.
    void ask(const std::string& device, size_t group);

    /// Makes one exchange at most. Returns when to call it again, if nothing is submitted or asked before.
    Instant step();

    /// Answers the commands that are still open, and reports what is not stored yet.
    void shut_down(const std::string& why);

private:
    struct OpenCommand {
        PolledDevice* meter;
        WriteTransaction run;
    };

    PolledDevice* find_meter(const std::string& name);
    void finish_commands();
    bool serve_command(Instant& wake);
    bool serve_probe(Instant& wake);
    bool serve_poll(Instant& wake);
    void run_command(OpenCommand& open);
    /// When the line has rested long enough for this meter.
    Instant ready_for(const PolledDevice& meter) const;
    void probe(PolledDevice& meter);
    Reply exchange(PolledDevice& meter, const Request& request, const RequestTimeouts& timeouts);
    /// All that share it: as long as one of them asks, a doubtful reply stays owed.
    void rest_address(uint8_t address, Instant until);
    void mark_offline();
    void report_health();

    Bus bus_;
    ModbusClient& line_;
    const Clock& clock_;
    BusEventHandler on_event_;
    PortReconnector port_;
    Schedule schedule_;
    std::deque<PolledDevice> meters_;
    std::map<uint8_t, LateReplyTracker> late_replies_;
    std::list<OpenCommand> commands_;

    /// Commands that keep coming share the bus with polling, in slices.
    Duration command_time_{};
    Instant polling_until_;
    bool probed_last_ = false;

    BusHealth health_;
    Instant health_since_;
    Duration busy_{};
    Duration last_exchange_{};
    bool overload_logged_ = false;
};

}  // namespace meterbridge
