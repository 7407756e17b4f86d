#include "bridge/poll/gateway_queue.h"

#include <algorithm>
#include <functional>
#include <set>
#include <utility>

namespace meterbridge::poll {

namespace {

/// A gateway that gives up on a dead unit sooner than this costs about as much as an ordinary timeout.
constexpr Duration min_busy_time = 750ms;
/// Until the busy time is known, a dead unit is assumed to block the gateway for at most this long.
constexpr Duration max_busy_time = 11s;
/// If a gateway whose busy time is unknown says nothing for this long, all units that were asked count as dead.
constexpr Duration max_blocked_time = 30s;
/// A request is sent this long before the gateway should be free. Waiting longer for a reply would hold up commands.
constexpr Duration lead_time = 2s;
/// A request may have been dropped instead of queued, so one is repeated this often while the gateway is blocked.
constexpr Duration blocked_retry_interval = 2500ms;
constexpr Duration mute_retry_interval = 14s;
constexpr Duration refused_retry_interval = 200ms;
/// Dead units get a fifth of the gateway's time.
constexpr int rest_per_blocked_time = 4;
constexpr Duration write_reservation = 50ms;

}  // namespace

void GatewayQueue::add_unit(uint8_t unit) {
    const std::scoped_lock lock(mutex_);
    ++units_[unit].devices;
}

void GatewayQueue::remove_unit(uint8_t unit) {
    const std::scoped_lock lock(mutex_);
    if (--units_[unit].devices <= 0) units_.erase(unit);
}

bool GatewayQueue::is_blocked() const { return std::ranges::any_of(pending_, &Pending::timed_out); }

bool GatewayQueue::is_writing() const {
    return std::ranges::any_of(pending_, [](const Pending& request) { return request.is_write && !request.timed_out; });
}

bool GatewayQueue::any_unit_is(UnitState state) const {
    return std::ranges::any_of(units_, [&](const auto& entry) { return entry.second.state == state; });
}

bool GatewayQueue::is_contended() const {
    return units_.size() > 1 || std::ranges::any_of(pending_, &Pending::in_background);
}

bool GatewayQueue::is_answering(UnitId unit) const {
    return units_.contains(unit) && units_.at(unit).state == UnitState::answering;
}

bool GatewayQueue::is_pending(UnitId unit) const {
    return std::ranges::find(pending_, unit, &Pending::unit) != pending_.end();
}

Instant GatewayQueue::expected_free_at() const {
    return busy_since_ + std::ranges::count_if(pending_, &Pending::timed_out) * busy_time_;
}

Instant GatewayQueue::give_up_at() const {
    const auto by_busy_time = expected_free_at() + busy_time_ / 4;
    if (queues() && !any_unit_is(UnitState::answering)) return by_busy_time;
    // The unit that was asked last may be waiting behind all the others.
    std::set<UnitId> asked;
    for (const auto& request : pending_) asked.insert(request.unit);
    const auto at_worst = std::clamp((std::ssize(asked) - 1) * max_busy_time, max_busy_time, max_blocked_time);
    return busy_since_ + std::max(at_worst, std::ssize(asked) * busy_time_ * 5 / 4);
}

void GatewayQueue::give_up_if_late(Instant now) {
    if (!is_blocked() || now < give_up_at()) return;
    for (const auto& request : pending_) {
        if (!request.timed_out) continue;
        record_miss(request.unit);
        if (units_.contains(request.unit)) units_[request.unit].is_dead = true;
    }
    std::erase_if(pending_, [](const Pending& request) { return request.timed_out; });
    busy_since_ = blocked_since_ = now;
    has_delayed_unit_ = false;
    if (queues()) end_blockage(busy_time_, now);
}

void GatewayQueue::end_blockage(Duration length, Instant now) {
    freed_at_ = now;
    blocked_for_ = length;
    // Background requests and the probes of dead units take turns: whichever did not block the gateway is ready first.
    const auto lead = std::exchange(background_has_missed_, false) ? -length / 16 : length / 16;
    background_rests_until_ = now + rest_per_blocked_time * length - lead;
}

Instant GatewayQueue::background_ready_at(uint8_t unit, Instant now) {
    const std::scoped_lock lock(mutex_);
    give_up_if_late(now);
    if (is_writing()) return now + write_check_interval;
    if (now < reserved_until_) return reserved_until_;
    const bool others_need_time = any_unit_is(UnitState::answering);
    if (is_blocked()) return others_need_time || queues() ? give_up_at() : Instant();
    const bool will_answer = is_answering(unit) || answers_in_background_[unit];
    return others_need_time && !will_answer ? background_rests_until_ : Instant();
}

Instant GatewayQueue::ready_at(BusId bus, uint8_t unit, Instant now) {
    const std::scoped_lock lock(mutex_);
    give_up_if_late(now);
    if (is_writing()) return now + write_check_interval;
    if (now < reserved_until_ && bus != writer_) return reserved_until_;
    if (now < reserved_until_ && !pending_.empty()) return now + write_check_interval;
    if (!units_.contains(unit)) return {};
    const auto& known = units_[unit];
    return std::max(is_blocked() ? ready_at_when_blocked(unit) : ready_at_when_free(known), ready_at_while_mute(known));
}

/// While a gateway says nothing at all, its queue may be growing without limit. So after a while, the units that have
/// never answered are asked in turn, and no faster than the slowest gateway could give up on them.
Instant GatewayQueue::ready_at_while_mute(const Unit& unit) const {
    const auto is_unheard_of = [](const Unit& other) { return other.misses > 0 && !other.has_ever_answered; };
    if (!mute_since_ || last_sent_at_ - *mute_since_ < max_busy_time || queues() || !is_unheard_of(unit)) return {};
    const bool is_next = std::ranges::none_of(units_, [&](const auto& entry) {
        return is_unheard_of(entry.second) && entry.second.asked_at < unit.asked_at;
    });
    return last_sent_at_ + (is_next ? mute_retry_interval : 2 * mute_retry_interval);
}

Instant GatewayQueue::ready_at_when_free(const Unit& unit) const {
    if (unit.state == UnitState::answering || blocked_for_ == 0s) return {};
    const bool others_need_time = any_unit_is(UnitState::answering);
    // A unit that may well be there gets its turn as soon as the others have been polled.
    if (unit.state == UnitState::untried) return others_need_time ? freed_at_ + blocked_for_ / 2 : Instant();
    if (!others_need_time && !any_unit_is(UnitState::untried)) return {};
    const bool may_be_alive = unit.has_ever_answered && unit.misses == 1;
    if (may_be_alive && !queues()) return {};  // the whole gateway may have been away
    return freed_at_ + (may_be_alive ? 1 : rest_per_blocked_time) * blocked_for_;
}

Instant GatewayQueue::ready_at_when_blocked(uint8_t unit) const {
    if (!is_contended() && !queues()) return {};  // nobody else can suffer
    if (!is_answering(unit) && (queues() || any_unit_is(UnitState::answering))) return give_up_at();
    const auto earliest = std::max(refusing_until_, queues() ? expected_free_at() - lead_time : Instant());
    if (!is_pending(unit)) return earliest;
    // A unit that is not known to answer may well add to the queue, so those are repeated more and more rarely.
    const auto interval = std::max(blocked_retry_interval, is_answering(unit) ? 0s : last_sent_at_ - blocked_since_);
    return unit == unit_to_retry() ? std::max(earliest, last_sent_at_ + interval) : give_up_at();
}

/// The unit that has waited longest, among those most likely to answer. The unit that has blocked the gateway is the
/// least likely, until so much time has passed that the gateway is probably not busy at all.
std::optional<GatewayQueue::UnitId> GatewayQueue::unit_to_retry() const {
    const bool any_answering = any_unit_is(UnitState::answering);
    const bool may_be_busy = queues() || last_sent_at_ - blocked_since_ < max_busy_time;
    const auto rank = [&](UnitId unit) {
        return std::pair(may_be_busy && unit == pending_.front().unit, units_.at(unit).asked_at);
    };
    std::optional<UnitId> chosen;
    for (const auto& [address, unit] : units_) {
        if (any_answering ? unit.state != UnitState::answering : !is_pending(address)) continue;
        if (!chosen || rank(address) < rank(*chosen)) chosen = address;
    }
    return chosen;
}

bool GatewayQueue::may_write() const {
    const std::scoped_lock lock(mutex_);
    return may_write_ && !is_blocked();
}

bool GatewayQueue::wants_read_of(uint8_t unit) const {
    const std::scoped_lock lock(mutex_);
    return is_blocked() && is_contended() && is_answering(unit);
}

bool GatewayQueue::is_working_off_queue() const {
    const std::scoped_lock lock(mutex_);
    if (queues()) return is_blocked() && any_unit_is(UnitState::answering);
    // At the start, the only unit that is there may be waiting behind all the dead ones.
    const bool is_starting =
        std::ranges::none_of(units_, [](const auto& entry) { return entry.second.state != UnitState::untried; });
    return is_starting && is_blocked() && units_.size() > 1;
}

bool GatewayQueue::has_queued(uint8_t unit) const {
    const std::scoped_lock lock(mutex_);
    const auto first = std::ranges::find(pending_, unit, &Pending::address);
    return first != pending_.end() && first != pending_.begin();
}

Duration GatewayQueue::busy_time() const {
    const std::scoped_lock lock(mutex_);
    return busy_time_;
}

std::vector<uint8_t> GatewayQueue::dead_units(Instant now) {
    const std::scoped_lock lock(mutex_);
    give_up_if_late(now);
    std::vector<uint8_t> dead;
    for (const auto& [address, unit] : units_) {
        if (unit.is_dead) dead.push_back(static_cast<uint8_t>(address));
    }
    return dead;
}

std::optional<Duration> GatewayQueue::begin(BusId bus, const modbus::Request& request, Instant now,
                                            bool in_background) {
    const std::scoped_lock lock(mutex_);
    if (request.is_write()) {
        writer_ = bus;
        reserved_until_ = pending_.empty() ? Instant() : now + write_reservation;
        if (!pending_.empty()) return std::nullopt;
    }
    if (is_writing()) return std::nullopt;
    if (pending_.empty()) busy_since_ = blocked_since_ = now;
    const auto wait = queues() && is_blocked() ? expected_free_at() + busy_time_ / 8 - now : 0s;
    const UnitId unit = request.unit + (in_background ? background_offset : 0);
    pending_.push_back({bus, unit, request.is_write()});
    last_sent_at_ = now;
    if (!mute_since_) mute_since_ = now;
    if (units_.contains(unit)) units_[unit].asked_at = now;
    return std::clamp<Duration>(wait, 0s, 2 * lead_time);
}

bool GatewayQueue::finish(BusId bus, const modbus::Reply& reply, Instant now) {
    const std::scoped_lock lock(mutex_);
    const auto request =
        std::ranges::find_if(pending_, [&](const Pending& other) { return other.bus == bus && !other.timed_out; });
    if (request == pending_.end()) return false;
    const auto unit = request->unit;
    const bool is_behind_other =
        std::any_of(pending_.begin(), request, [&](const Pending& other) { return other.unit != unit; });
    const auto timed_out_before = std::count_if(pending_.begin(), request, std::mem_fn(&Pending::timed_out));

    if (reply.status == modbus::ReplyStatus::not_sent || reply.status == modbus::ReplyStatus::port_error) {
        may_write_ = may_write_ && reply.status == modbus::ReplyStatus::not_sent;
        pending_.erase(request);
        return false;
    }
    if (reply.status == modbus::ReplyStatus::timeout && reply.exception == 0) {
        request->timed_out = true;
        may_write_ = false;
        // A reply that nearly fits has come through the gateway, so the gateway is not to blame.
        if (reply.near_miss) record_reply(request, false, now);
        return !reply.near_miss && is_behind_other && is_answering(unit);
    }
    // A gateway without a queue may turn requests down while it is busy.
    const bool is_refusal = reply.exception == modbus::server_busy || reply.exception == modbus::gateway_has_no_path;
    if (is_refusal && is_behind_other && timed_out_before > 0) {
        pending_.erase(request);
        refusing_until_ = now + refused_retry_interval;
        has_delayed_unit_ = true;
        return true;
    }
    // The gateway was free sooner than expected, so the busy time was learnt by mistake or has changed.
    if (is_behind_other && now - busy_since_ < timed_out_before * busy_time_ * 7 / 8) busy_time_ = 0s;
    has_delayed_unit_ |=
        is_behind_other && is_answering(unit) && std::ranges::count(pending_, unit, &Pending::unit) > 1;
    if (!modbus::is_reply(reply.status) && request == pending_.begin() && now - busy_since_ >= min_busy_time)
        busy_time_ = std::min(now - busy_since_, max_blocked_time);
    record_reply(request, modbus::is_reply(reply.status), now);
    may_write_ = true;
    return false;
}

void GatewayQueue::late_reply(BusId bus, const modbus::LateReply& reply) {
    const std::scoped_lock lock(mutex_);
    // Gateways give up on a unit with exception 11, but also with 4, 6 or 10.
    const bool unit_answered = reply.exception <= modbus::illegal_value;
    const auto request = std::ranges::find_if(pending_, [&](const Pending& other) {
        return other.bus == bus && other.address() == reply.unit && other.timed_out;
    });
    if (request == pending_.end()) {
        // The request had been given up, so the queue is very long. Leave the gateway time to work it off.
        if (unit_answered) record_answer(reply.unit);
        freed_at_ = reply.at;
        blocked_for_ = max_busy_time;
        return;
    }
    const auto dead_requests =
        std::count_if(pending_.begin(), request, std::mem_fn(&Pending::timed_out)) + (unit_answered ? 0 : 1);
    if (dead_requests > 0) {
        const auto each = (reply.at - busy_since_) / dead_requests;
        if (each >= min_busy_time) busy_time_ = std::min(each, max_blocked_time);
    }
    record_reply(request, unit_answered, reply.at);
}

/// The gateway works in order, so it has also finished with the requests that had timed out before this one.
void GatewayQueue::record_reply(const Position& request, bool unit_answered, Instant now) {
    const auto unit = request->unit;
    mute_since_.reset();
    bool was_blocked = request->timed_out || !unit_answered;
    std::set<UnitId> missed;
    for (auto earlier = pending_.begin(); earlier != request; ++earlier) {
        if (!earlier->timed_out) continue;
        // Without a queue, the later requests were lost while the gateway was busy or away, and prove nothing.
        if (queues() || missed.empty() || !is_answering(earlier->unit)) missed.insert(earlier->unit);
        was_blocked = true;
    }
    for (const auto silent : missed) record_miss(silent);
    if (unit_answered) {
        record_answer(unit);
    } else {
        record_miss(unit);
    }
    const auto kept_end = std::remove_if(pending_.begin(), request, std::mem_fn(&Pending::timed_out));
    pending_.erase(kept_end, std::next(request));
    busy_since_ = now;
    if (is_blocked()) return;
    if (was_blocked) {
        const auto delay = has_delayed_unit_ ? std::min(now - blocked_since_, max_busy_time) : 0s;
        end_blockage(queues() ? busy_time_ : delay, now);
    }
    blocked_since_ = now;
    has_delayed_unit_ = false;
}

void GatewayQueue::record_answer(UnitId unit) {
    if (unit >= background_offset) answers_in_background_.set(static_cast<size_t>(unit - background_offset));
    if (!units_.contains(unit)) return;
    auto& known = units_[unit];
    known.state = UnitState::answering;
    known.has_ever_answered = true;
    known.misses = 0;
    known.is_dead = false;
}

void GatewayQueue::record_miss(UnitId unit) {
    if (unit >= background_offset) {
        answers_in_background_.reset(static_cast<size_t>(unit - background_offset));
        background_has_missed_ = true;
    }
    if (!units_.contains(unit)) return;
    auto& known = units_[unit];
    known.state = UnitState::silent;
    ++known.misses;
    known.is_dead |= queues() && known.misses >= (known.has_ever_answered ? 2 : 1);
}

std::shared_ptr<GatewayQueue> GatewayQueues::of(const modbus::Port& port) {
    if (port.protocol == modbus::Protocol::serial) return nullptr;
    std::erase_if(queues_, [](const auto& entry) { return entry.second.expired(); });
    auto& known = queues_[modbus::port_identity(port)];
    auto queue = known.lock();
    if (!queue) known = queue = std::make_shared<GatewayQueue>();
    return queue;
}

}  // namespace meterbridge::poll
