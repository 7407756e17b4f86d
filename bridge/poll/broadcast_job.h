#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "bridge/poll/bus_job.h"
#include "bridge/poll/polled_device.h"
#include "bridge/poll/write_transaction.h"

namespace meterbridge::poll {

/// Writes one point of every meter on a bus at once, through address 0, and reports one result for them all.
///
/// It first reads what the write depends on from each meter, such as a scale, and goes on only if they all need the
/// same registers written. It sends those requests once. No meter answers a broadcast, so the job then reads the point
/// back from one meter after another.
class BroadcastJob final : public BusJob {
public:
    /// `commands` come from `broadcast_commands`, and `id` is that of the result. `on_end` is called just before the
    /// result is reported.
    BroadcastJob(CommandId id, const std::vector<Command>& commands, PolledDevices& meters, const Clock& clock,
                 const BusEventHandler& on_event, std::function<void()> on_end);

    /// Until then, later commands must wait, to keep their order.
    bool has_sent_all() const { return phase_ == Phase::read_back; }

    JobPriority priority() const override { return JobPriority::command; }
    Instant ready_at() const override;
    /// The read-back of many meters takes long, so it lets other commands go first.
    Instant deadline(Instant /*now*/) const override { return has_sent_all() ? Instant::max() : expires_; }
    bool waits_for(const BusJob& /*earlier*/) const override { return !has_sent_all(); }
    PolledDevice* meter() const override;

    std::optional<JobRequest> next_request() override;
    void accept(const modbus::Reply& reply, Duration bus_time) override;
    void postpone(Instant time) override;

    void cancel(const std::string& reason) override;
    void cancel_unless_valid_on(const config::Bus& /*next*/) override { cancel("a new configuration was loaded"); }
    bool finish_if_over() override;

private:
    enum class Phase { prepare, send, read_back };

    struct Recipient {
        PolledDevice* meter;
        WriteTransaction transaction;
    };

    std::optional<JobRequest> next_read();
    /// Sets `writes_`, or fails if the meters need different ones.
    void encode_writes();
    /// Goes on to the next meter whose read-back has not ended, or sets the result.
    void advance_read_back();
    void summarise();
    void fail(CommandError error, std::string message);

    CommandId id_;
    std::vector<Recipient> recipients_;
    const Clock& clock_;
    const BusEventHandler& on_event_;
    std::function<void()> on_end_;
    Instant expires_;

    Phase phase_ = Phase::prepare;
    size_t current_ = 0;  ///< the recipient that is being read
    std::vector<modbus::Request> writes_;
    size_t writes_sent_ = 0;
    Instant written_at_;
    std::optional<CommandResult> result_;
};

}  // namespace meterbridge::poll
