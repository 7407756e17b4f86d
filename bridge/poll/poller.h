#pragma once

#include <deque>
#include <list>
#include <map>

#include "bridge/core/command_limits.h"
#include "bridge/poll/polled_device.h"
#include "bridge/poll/port_reconnector.h"
#include "bridge/poll/write_transaction.h"

namespace meterbridge::poll {

/// The master of one bus: decides what each exchange is for. It has no thread, and waits only inside `line`.
class Poller {
public:
    Poller(const config::Bus& bus, modbus::ModbusClient& line, const Clock& clock, const PersistedStates& memories,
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
    modbus::Reply exchange(PolledDevice& meter, const modbus::Request& request,
                           const modbus::RequestTimeouts& timeouts);
    /// All that share it: as long as one of them asks, a doubtful reply stays owed.
    void rest_address(uint8_t address, Instant until);
    void mark_offline();
    void report_health();

    config::Bus bus_;
    modbus::ModbusClient& line_;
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

}  // namespace meterbridge::poll
