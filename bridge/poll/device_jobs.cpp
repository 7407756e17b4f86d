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

std::optional<size_t> PollJob::most_urgent_group() const {
    const auto now = clock_.now();
    const auto& groups = meter_.groups();
    std::optional<size_t> chosen;
    for (size_t group = 0; group < groups.size(); ++group) {
        const auto& slot = groups[group].slot;
        if (slot.due <= now && (!chosen || slot.deadline < groups[*chosen].slot.deadline)) chosen = group;
    }
    return chosen;
}

Instant PollJob::deadline() const {
    const auto group = most_urgent_group();
    return group ? meter_.groups()[*group].slot.deadline : Instant::max();
}

std::optional<JobRequest> PollJob::next_request() {
    group_ = most_urgent_group().value();
    auto request = meter_.next_request(group_);
    if (!request) return std::nullopt;
    return JobRequest{std::move(*request), {meter_.device()->settings.timeout}};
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
    return {availability.probe(master.late_replies(meter.device()->settings.address)),
            {availability.probe_timeout(slowest_reply)},
            Precondition::none};
}

}  // namespace meterbridge::poll
