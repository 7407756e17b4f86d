#pragma once

#include <functional>

#include "bridge/poll/bus_job.h"
#include "bridge/poll/bus_master.h"
#include "bridge/poll/polled_device.h"

namespace meterbridge::poll {

/// The longest timeout of a read for somebody else, unless the configuration gives the meter more. A command must be
/// sent within 5 s, and may have to wait for one exchange.
constexpr Duration max_background_timeout = 3s;

/// The longest `timeout` and `pause` of the meters at this address, or of all meters.
UnitTiming longest_timing(const PolledDevices& meters, std::optional<uint8_t> unit);

/// A job that a configured device has at all times.
class DeviceJob : public BusJob {
public:
    explicit DeviceJob(PolledDevice& meter) : meter_(meter) {}

    PolledDevice* meter() const final { return &meter_; }
    /// The device's DeviceAvailability already holds it back.
    void postpone(Instant /*time*/) final {}
    void cancel(const std::string& /*reason*/) final {}
    bool finish_if_over() final { return false; }

protected:
    PolledDevice& meter_;
};

/// Reads a device's groups as they fall due.
class PollJob final : public DeviceJob {
public:
    /// `submit` gets the command that corrects the meter's clock, when a poll shows that the clock has drifted.
    PollJob(PolledDevice& meter, const Clock& clock, std::function<void(Command)> submit)
        : DeviceJob(meter), clock_(clock), submit_(std::move(submit)) {}

    JobPriority priority() const override { return JobPriority::poll; }
    Instant ready_at() const override;
    Instant deadline(Instant now) const override;
    std::optional<JobRequest> next_request() override;
    void accept(const modbus::Reply& reply, Duration bus_time) override;

private:
    const Clock& clock_;
    std::function<void(Command)> submit_;
    size_t group_ = 0;  ///< of the last request
};

/// Finds out whether a device answers while it is offline, or while it has no group to poll. A device that
/// is online is probed to find out whether its gateway is still busy with another.
class ProbeJob final : public DeviceJob {
public:
    /// `meters` are all those on the bus.
    ProbeJob(PolledDevice& meter, const PolledDevices& meters, BusMaster& master)
        : DeviceJob(meter), meters_(meters), master_(master) {}

    JobPriority priority() const override { return JobPriority::probe; }
    Instant ready_at() const override;
    /// Behind a gateway probes may be rationed, so the device that has waited longest goes first. Otherwise devices are
    /// probed in the order of the configuration.
    Instant deadline(Instant /*now*/) const override { return master_.has_gateway() ? ready_at() : Instant::max(); }
    std::optional<JobRequest> next_request() override { return probe_request(meter_, meters_, master_); }
    /// The poller updates the device's availability after every exchange, and a probe has no other purpose.
    void accept(const modbus::Reply& /*reply*/, Duration /*bus_time*/) override {}

    static JobRequest probe_request(const PolledDevice& meter, const PolledDevices& meters, BusMaster& master);

private:
    const PolledDevices& meters_;
    BusMaster& master_;
};

}  // namespace meterbridge::poll
