#pragma once

#include <functional>
#include <utility>

#include "bridge/poll/bus_job.h"
#include "bridge/poll/polled_device.h"
#include "bridge/poll/write_transaction.h"

namespace meterbridge::poll {

/// Runs one command's WriteTransaction on the bus, and reports its result.
class CommandJob final : public BusJob {
public:
    /// `on_end` is called just before the result is reported.
    CommandJob(Command command, PolledDevice& meter, const Clock& clock, const BusEventHandler& on_event,
               std::function<void()> on_end)
        : transaction_(std::move(command), meter.cost()),
          meter_(meter),
          clock_(clock),
          on_event_(on_event),
          on_end_(std::move(on_end)) {}

    /// If `earlier` is a client's write that would hold this command up, makes it end as soon as it can.
    void displace(BusJob& earlier) const;

    JobPriority priority() const override { return JobPriority::command; }
    Instant ready_at() const override { return transaction_.ready_at(); }
    /// The write of a pass-through's client lets the bridge's own commands go first.
    Instant deadline(Instant /*now*/) const override {
        return is_for_client() ? Instant::max() : transaction_.command().expires;
    }
    bool is_for_client() const override { return transaction_.command().origin == CommandOrigin::client; }
    bool waits_for(const BusJob& earlier) const override;
    PolledDevice* meter() const override { return &meter_; }

    std::optional<JobRequest> next_request() override;
    void accept(const modbus::Reply& reply, Duration bus_time) override;
    void postpone(Instant time) override { transaction_.postpone(time); }

    void cancel(const std::string& reason) override { transaction_.cancel(reason); }
    void cancel_unless_valid_on(const config::Bus& next) override;
    bool finish_if_over() override;

private:
    bool may_overtake(const CommandJob& earlier) const;

    WriteTransaction transaction_;
    PolledDevice& meter_;
    const Clock& clock_;
    const BusEventHandler& on_event_;
    std::function<void()> on_end_;
    bool is_displaced_ = false;
};

}  // namespace meterbridge::poll
