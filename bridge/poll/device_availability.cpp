#include "bridge/poll/device_availability.h"

#include <algorithm>

#include "bridge/poll/planner.h"

namespace meterbridge::poll {
namespace {

constexpr int failures_for_offline = 3;

}  // namespace

DeviceAvailability::DeviceAvailability(const config::BusDevice& device)
    : unit_(device.settings.address), timeout_(device.settings.timeout), probes_(plan_probes(*device.register_map)) {}

modbus::Request DeviceAvailability::probe(const LateReplyTracker& late_reply) const {
    const auto lost_at = [&](const modbus::RegisterRange& read) {
        return late_reply.lost_at(modbus::read_request(unit_, read));
    };
    return modbus::read_request(unit_, *std::ranges::min_element(probes_, {}, lost_at));
}

Duration DeviceAvailability::probe_timeout(std::optional<Duration> others) const {
    const auto known = reply_time_ ? reply_time_ : others;
    if (state_ != State::offline || !known || failures_ % 3 == 2) return timeout_;
    return std::min(timeout_, 2 * *known + 15ms);
}

void DeviceAvailability::answered(Duration delay) {
    reply_time_ = std::max(delay, reply_time_.value_or(0s) * 15 / 16);
    state_ = State::online;
    failures_ = 0;
    rest_until_ = {};
}

void DeviceAvailability::failed(Instant now) {
    rest_until_ = now + timeout_ / 2;
    if (++failures_ < failures_for_offline && state_ != State::offline) return;
    state_ = State::offline;
    probe_at_ = now + std::min<Duration>(1s * (1 << std::clamp(failures_ - failures_for_offline, 0, 5)), 25s);
}

void DeviceAvailability::mark_offline() {
    state_ = State::offline;
    failures_ = failures_for_offline - 1;
    probe_at_ = {};
}

}  // namespace meterbridge::poll
