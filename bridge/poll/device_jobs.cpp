#include "bridge/poll/device_jobs.h"

#include <algorithm>

namespace meterbridge::poll {

UnitTiming longest_timing(const PolledDevices& meters, std::optional<uint8_t> unit) {
    UnitTiming longest;
    for (const auto& meter : meters) {
        const auto& settings = meter.device()->settings;
        if (unit && settings.address != *unit) continue;
        longest = {std::max(longest.timeout, settings.timeout), std::max(longest.pause, settings.pause)};
    }
    return longest;
}

Instant PollJob::ready_at() const { return std::max(meter_.next_due(), meter_.availability().suspended_until()); }

Instant PollJob::deadline(Instant now) const {
    const auto urgent = meter_.slots().most_urgent(now);
    return urgent ? urgent->deadline : Instant::max();
}

std::optional<JobRequest> PollJob::next_request() {
    group_ = meter_.slots().most_urgent(clock_.now()).value().group;
    auto request = meter_.next_request(group_);
    if (!request) return std::nullopt;
    return JobRequest{std::move(*request), {meter_.availability().poll_timeout()}};
}

void PollJob::accept(const modbus::Reply& reply, Duration bus_time) {
    if (auto clock_correction = meter_.accept(group_, reply, bus_time)) submit_(std::move(*clock_correction));
}

Instant ProbeJob::ready_at() const {
    using State = DeviceAvailability::State;
    const auto state = meter_.availability().state();
    if (state == State::online && master_.wants_read_of(meter_.device()->settings.address))
        return meter_.availability().suspended_until();
    const bool never_polled = state == State::unknown && meter_.next_due() == Instant::max();
    return state == State::offline || never_polled ? meter_.availability().probe_at() : Instant::max();
}

JobRequest ProbeJob::probe_request(const PolledDevice& meter, const PolledDevices& meters, BusMaster& master) {
    std::optional<Duration> slowest_reply;
    for (const auto& other : meters) {
        if (const auto time = other.availability().reply_time())
            slowest_reply = std::max(*time, slowest_reply.value_or(0s));
    }
    const auto& availability = meter.availability();
    const auto now = master.now();
    return {availability.probe(master.late_replies(meter.device()->settings.address), now),
            {availability.probe_timeout(slowest_reply, now)},
            Precondition::none};
}

}  // namespace meterbridge::poll
