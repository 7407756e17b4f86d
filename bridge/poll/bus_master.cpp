#include "bridge/poll/bus_master.h"

#include <algorithm>
#include <utility>

namespace meterbridge::poll {

namespace {

constexpr Duration health_interval = 5s;

}  // namespace

BusMaster::BusMaster(const config::Bus& bus, modbus::ModbusClient& line, const Clock& clock)
    : line_(line),
      clock_(clock),
      silence_(bus.silence()),
      port_(bus.settings, line),
      health_{bus.settings.name},
      measuring_since_(clock.now()) {}

Exchange BusMaster::exchange(const modbus::Request& request, const modbus::RequestTimeouts& timeouts,
                             const UnitTiming& unit) {
    const auto start = clock_.now();
    auto reply = line_.transact(request, timeouts);
    const auto now = clock_.now();
    if (reply.status == modbus::ReplyStatus::not_sent) return {std::move(reply)};
    ++health_.requests;
    if (reply.status == modbus::ReplyStatus::timeout) ++health_.timeouts;
    if (reply.status == modbus::ReplyStatus::exception) ++health_.exceptions;
    const auto bus_time = now - start + std::max(silence_, unit.pause);
    busy_time_ += bus_time;
    port_.record_outcome(reply.status, now);
    const bool trusted = late_replies_[request.unit].record_outcome(request, reply, now, unit.timeout);
    return {std::move(reply), trusted, bus_time};
}

Instant BusMaster::next_health_at() const { return measuring_since_ + health_interval; }

BusHealth BusMaster::take_health() {
    const auto now = clock_.now();
    health_.port_open = line_.is_open();
    health_.noise_bytes = line_.noise_bytes();
    if (now >= next_health_at()) {
        health_.load = std::min(1.0, to_seconds(std::exchange(busy_time_, 0s)) / to_seconds(now - measuring_since_));
        measuring_since_ = now;
    }
    return health_;
}

}  // namespace meterbridge::poll
