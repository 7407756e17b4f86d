#include "bridge/poll/long_probes.h"

#include <algorithm>

namespace meterbridge::poll {

void LongProbes::record_failure(Instant now, Duration timeout) {
    next_at_ = now + std::max<Duration>(30s, DeviceAvailability::timeouts_between_long_probes * timeout);
}

void LongProbes::assign_turn(PolledDevices& meters) const {
    if (gateway_loses_requests_) {
        for (auto& meter : meters) meter.availability().share_line(false, Instant::max());
        return;
    }
    const DeviceAvailability* next = nullptr;
    for (const auto& meter : meters) {
        const auto& availability = meter.availability();
        if (availability.state() != DeviceAvailability::State::offline) continue;
        if (!next || availability.long_probe_wanted_at() < next->long_probe_wanted_at()) next = &availability;
    }
    const auto online = std::ranges::count_if(meters, &PolledDevice::is_online);
    for (auto& meter : meters) {
        auto& availability = meter.availability();
        const bool others_are_online = online > (meter.is_online() ? 1 : 0);
        const auto turn = &availability == next ? std::max(next_at_, next->long_probe_wanted_at()) : Instant::max();
        availability.share_line(others_are_online, turn);
    }
}

}  // namespace meterbridge::poll
