#include "bridge/poll/bus_master.h"

#include <algorithm>
#include <utility>

#include "bridge/base/log.h"

namespace meterbridge::poll {

namespace {

constexpr Duration health_interval = 5s;
/// Another bus's reply can free a shared gateway, and does not wake this bus.
constexpr Duration shared_gateway_check_interval = 50ms;
/// A second master that comes and goes is worth one warning in this time.
constexpr Duration second_master_warning_interval = 1h;

}  // namespace

BusMaster::BusMaster(const config::Bus& bus, modbus::ModbusClient& line, const Clock& clock,
                     std::shared_ptr<GatewayQueue> gateway)
    : line_(line),
      clock_(clock),
      silence_(bus.silence()),
      has_transaction_ids_(bus.settings.port_settings.has_transaction_ids()),
      port_(bus.settings, line),
      gateway_(gateway ? std::move(gateway) : GatewayQueues().of(bus.settings.port_settings.port)),
      health_{bus.settings.name},
      measuring_since_(clock.now()) {
    set_units(bus);
}

BusMaster::~BusMaster() {
    for (const auto unit : units_) gateway_->remove_unit(unit);
}

void BusMaster::reconfigure(const config::Bus& bus) {
    health_.name = bus.settings.name;
    port_.rename(bus.settings.name);
    silence_ = bus.silence();
    line_.set_silence(silence_);
    set_units(bus);
}

void BusMaster::set_units(const config::Bus& bus) {
    if (!gateway_) return;
    // Adding comes first, so that the gateway's queue does not forget the units that stay.
    const auto earlier = std::exchange(units_, {});
    for (const auto& device : bus.devices) gateway_->add_unit(units_.emplace_back(device->settings.address));
    for (const auto unit : earlier) gateway_->remove_unit(unit);
}

Instant BusMaster::ready_at(uint8_t unit) const {
    return gateway_ ? next_look_at_gateway(gateway_->ready_at(this, unit, clock_.now())) : line_.ready_at();
}

Instant BusMaster::background_ready_at(uint8_t unit) const {
    return gateway_ ? next_look_at_gateway(gateway_->background_ready_at(unit, clock_.now())) : line_.ready_at();
}

Instant BusMaster::next_look_at_gateway(Instant time) const {
    time = std::max(time, line_.ready_at());
    const bool other_bus_may_free_it = gateway_.use_count() > 1 && !gateway_->may_write();
    return other_bus_may_free_it ? std::min(time, clock_.now() + shared_gateway_check_interval) : time;
}

bool BusMaster::may_write() const {
    if (!gateway_) return true;
    return gateway_->may_write() && (has_transaction_ids_ || takeover_.is_over()) && !line_.may_be_deaf() &&
           !line_.may_hang_up();
}

std::vector<uint8_t> BusMaster::dead_units() const {
    return gateway_ ? gateway_->dead_units(clock_.now()) : std::vector<uint8_t>();
}

Exchange BusMaster::exchange(const modbus::Request& request, const modbus::RequestTimeouts& timeouts,
                             const UnitTiming& unit, JobPriority priority) {
    const bool in_background = priority == JobPriority::background;
    const auto start = clock_.now();
    auto& late_replies = late_replies_[request.unit];
    const bool reply_may_be_queued = gateway_ && !has_transaction_ids_ && gateway_->has_queued(request.unit);
    auto queue_time = gateway_ ? gateway_->begin(this, request, start, in_background) : std::optional<Duration>(0s);
    // Another bus has begun a write since `ready_at` was asked.
    for (Duration rested{}; !queue_time && !request.is_write() && rested < unit.timeout;) {
        line_.rest_until(clock_.now() + GatewayQueue::write_check_interval);
        rested += GatewayQueue::write_check_interval;
        queue_time = gateway_->begin(this, request, clock_.now(), in_background);
    }
    if (!queue_time) return {{modbus::ReplyStatus::not_sent}};
    const bool may_be_deaf = line_.may_be_deaf();

    Exchange outcome{line_.transact(request, {timeouts.timeout + *queue_time, timeouts.send_deadline})};
    auto& reply = outcome.reply;
    const auto now = clock_.now();
    listen();
    if (reply_may_be_queued) late_replies.keep_pending(now, unit.timeout);
    outcome.trusted = late_replies.record_outcome(request, reply, now, unit.timeout);
    if (gateway_) finish_at_gateway(request, outcome);
    if (reply.status == modbus::ReplyStatus::not_sent) return outcome;

    const bool timed_out = reply.status == modbus::ReplyStatus::timeout;
    if (timed_out) takeover_.on_disturbance();
    if (modbus::is_reply(reply.status)) takeover_.on_prompt_reply(now);
    outcome.gateway_failed |= may_be_deaf && reply.is_silence();
    outcome.contested = !request.is_write() && modbus::is_reply(reply.status) &&
                        second_master_.could_own(modbus::shape_of(request, reply.status), now);
    if (!in_background) {
        ++health_.requests;
        if (timed_out) ++health_.timeouts;
        if (reply.status == modbus::ReplyStatus::exception) ++health_.exceptions;
    }
    // The wait in the gateway's queue is not what this meter costs.
    const auto waited = std::min(*queue_time, reply.delay);
    reply.delay -= waited;
    outcome.bus_time = now - start - waited + std::max(silence_, unit.pause);
    busy_time_ += outcome.bus_time + waited;
    const bool is_excused = timed_out && (in_background || (gateway_ && gateway_->is_working_off_queue()));
    if (!is_excused) port_.record_outcome(reply, now);
    return outcome;
}

Exchange BusMaster::broadcast(const modbus::Request& request, const modbus::RequestTimeouts& timeouts) {
    const auto start = clock_.now();
    Exchange outcome{line_.transact(request, timeouts)};
    if (outcome.reply.status == modbus::ReplyStatus::not_sent) return outcome;
    // A meter that answers all the same has cut the wait short, which the others still need.
    if (modbus::is_reply(outcome.reply.status)) line_.rest_until(clock_.now() + timeouts.timeout);
    listen();
    ++health_.requests;
    outcome.bus_time = clock_.now() - start;
    busy_time_ += outcome.bus_time;
    return outcome;
}

void BusMaster::finish_at_gateway(const modbus::Request& request, Exchange& outcome) {
    const auto now = clock_.now();
    if (outcome.trusted || has_transaction_ids_ || !gateway_->has_queued(request.unit)) {
        outcome.gateway_failed = gateway_->finish(this, outcome.reply, now);
        return;
    }
    // The reply probably belongs to an earlier request, so this request may still be in the queue.
    gateway_->late_reply(this, {request.unit, outcome.reply.exception, now});
    gateway_->finish(this, {modbus::ReplyStatus::timeout}, now);
}

void BusMaster::listen() {
    const auto now = clock_.now();
    const auto overheard = line_.take_overheard();
    for (const auto& reply : overheard.late) {
        if (on_late_ && (reply.exception == 0 || modbus::is_about_request(reply.exception))) on_late_(reply);
        if (!gateway_) continue;
        gateway_->late_reply(this, reply);
        takeover_.on_disturbance();
        port_.record_sign_of_life(reply.at);
    }
    for (const auto& shape : overheard.foreign) {
        if (!second_master_.could_own(shape, now)) newly_contested_units_.push_back(shape.unit);
        second_master_.heard(shape, now);
        if (on_foreign_) on_foreign_(shape);
    }
    log_changes();
}

std::vector<uint8_t> BusMaster::take_newly_contested_units() { return std::exchange(newly_contested_units_, {}); }

void BusMaster::log_changes() {
    if (gateway_ && !slow_gateway_logged_ && gateway_->busy_time() > 0s) {
        slow_gateway_logged_ = true;
        log_warning(
            "{}: the gateway stays busy for {:.1f} s whenever a meter does not answer, and nothing else gets through "
            "meanwhile. Offline meters are therefore tried less often. To lose less time, lower the gateway's own "
            "timeout and retries.",
            health_.name, to_seconds(gateway_->busy_time()));
    }
    if (has_second_master() == health_.second_master) return;
    health_.second_master = !health_.second_master;
    if (!health_.second_master) return log_info("{}: the other master has gone; all replies count again", health_.name);
    const bool is_news = clock_.now() >= may_warn_of_second_master_at_;
    if (is_news) may_warn_of_second_master_at_ = clock_.now() + second_master_warning_interval;
    log_line(is_news ? LogLevel::warning : LogLevel::debug,
             fmt::format("{}: {}. Until then, values that could be the other master's are null.", health_.name,
                         second_master_advice));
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
