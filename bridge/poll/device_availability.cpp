#include "bridge/poll/device_availability.h"

#include <algorithm>
#include <tuple>

#include "bridge/poll/probe_plan.h"

namespace meterbridge::poll {
namespace {

constexpr int failures_for_offline = 3;
/// A device that is still online gets at least this long, because another failure may put it offline.
constexpr Duration min_retry_timeout = 500ms;
constexpr Duration max_probe_interval = 25s;
constexpr Duration min_long_probe_interval = 3 * max_probe_interval;

Duration short_timeout(Duration usual_reply_time) { return 2 * usual_reply_time + 15ms; }

}  // namespace

DeviceAvailability::DeviceAvailability(const config::BusDevice& device, const config::WireCost& cost)
    : timeout_(device.settings.timeout), block_probe_(plan_block_probe(device, cost)) {
    choose_probes(device);
}

void DeviceAvailability::choose_probes(const config::BusDevice& device) {
    probes_.clear();
    for (const auto& read : plan_probes(*device.register_map))
        probes_.push_back(modbus::read_request(device.settings.address, read));
}

bool DeviceAvailability::is_long_probe(Instant now) const {
    if (state_ != State::offline) return is_third_probe();
    return now >= extra_long_probe_at_ || (shares_line_ ? now >= long_probe_at_ : is_third_probe());
}

Instant DeviceAvailability::probe_at() const {
    return std::min({probe_at_, extra_long_probe_at_, shares_line_ ? long_probe_at_ : Instant::max()});
}

void DeviceAvailability::expect_for_command() {
    if (state_ != State::offline) return;
    // A flood of commands must not keep the line idle.
    extra_long_probe_at_ = std::min(extra_long_probe_at_, full_timeout_ended_at_ + 2 * timeout_);
}

void DeviceAvailability::expect_for_switch_back() {
    if (state_ == State::offline)
        extra_long_probe_at_ = std::min(extra_long_probe_at_, full_timeout_ended_at_ + min_long_probe_interval);
}

void DeviceAvailability::suspect_collision(Instant since, Instant now) {
    const bool reply_was_possible = was_silent_ && waited_ < timeout_ && since <= asked_at_ + timeout_;
    // On a noisy line, most collisions have nothing to do with this device.
    if (!reply_was_possible || now < may_suspect_collision_at_) return;
    may_suspect_collision_at_ = now + min_long_probe_interval;
    may_shorten_timeout_ = false;
    if (state_ == State::offline) extra_long_probe_at_ = now;
}

void DeviceAvailability::excused(bool was_silent) {
    if (failures_ > 0 || state_ != State::online) return;
    is_excused_ = true;
    may_shorten_timeout_ = was_silent;
}

void DeviceAvailability::share_line(bool others_are_online, Instant long_probe_at) {
    shares_line_ = others_are_online;
    long_probe_at_ = long_probe_at;
}

modbus::Request DeviceAvailability::probe(const LateReplyTracker& late_replies, Instant now) const {
    if (block_probe_ && (is_long_probe(now) || (prefers_block_probe_ && state_ == State::offline)))
        return modbus::read_request(probes_.front().unit, *block_probe_);
    const auto rank = [&](const modbus::Request& probe) {
        const auto lost_at = late_replies.lost_at(probe);
        const bool is_pending = lost_at != Instant::min();
        return std::tuple(is_pending, !late_replies.repeats_cut_off_read(probe), lost_at);
    };
    return *std::ranges::min_element(probes_, {}, rank);
}

Instant DeviceAvailability::safe_probe_at(const LateReplyTracker& late_replies) const {
    auto earliest = Instant::max();
    for (const auto& probe : probes_) earliest = std::min(earliest, late_replies.lost_at(probe));
    return earliest;
}

Duration DeviceAvailability::poll_timeout() const {
    if (!may_shorten_timeout_ || !shares_line_ || !reply_time_) return timeout_;
    return std::min(timeout_, std::max(min_retry_timeout, short_timeout(*reply_time_)));
}

Duration DeviceAvailability::probe_timeout(std::optional<Duration> others, Instant now) const {
    if (state_ != State::offline) return poll_timeout();
    const auto usual_reply_time = reply_time_ ? reply_time_ : others;
    if (!usual_reply_time || is_long_probe(now)) return timeout_;
    return std::min(timeout_, short_timeout(*usual_reply_time));
}

void DeviceAvailability::answered(const modbus::Request& request, Duration delay) {
    const auto is_request = [&](const modbus::Request& probe) { return probe.range() == request.range(); };
    if (!request.is_write() && std::ranges::any_of(probes_, is_request)) block_probe_.reset();
    prefers_block_probe_ |= (is_third_probe() || state_ == State::offline) && block_probe_ == request.range();
    // The maximum decays by 1/16 with each reply, so that a single slow reply is gradually forgotten.
    reply_time_ = std::max(delay, reply_time_.value_or(0s) * 15 / 16);
    state_ = State::online;
    failures_ = 0;
    probe_interval_ = 0s;
    suspended_until_ = {};
    was_silent_ = is_excused_ = may_shorten_timeout_ = false;
    extra_long_probe_at_ = Instant::max();
    may_suspect_collision_at_ = {};
}

void DeviceAvailability::answered_late(Instant at) {
    const auto delay = at - asked_at_;
    if (!was_silent_ || delay <= waited_ || delay > timeout_) return;
    reply_time_ = std::max(delay, reply_time_.value_or(0s));
    probe_at_ = std::min(probe_at_, at);
}

bool DeviceAvailability::failed(Instant now, Duration timeout, bool was_silent) {
    asked_at_ = now - timeout;
    waited_ = timeout;
    was_silent_ = may_shorten_timeout_ = was_silent;
    is_excused_ = false;
    const bool was_long_probe = state_ == State::offline && timeout >= timeout_;
    const bool is_ahead_of_time = state_ == State::offline && now < probe_at();
    if (timeout >= timeout_) {
        full_timeout_ended_at_ = now;
        extra_long_probe_at_ = Instant::max();
    }
    // A shortened timeout must not shorten the time that a busy device has to recover before it is offline.
    const auto time_saved = state_ == State::offline ? 0s : std::max<Duration>(timeout_ - timeout, 0s);
    suspended_until_ = now + time_saved + timeout_ / 2;
    ++failures_;
    if (failures_ < failures_for_offline && state_ != State::offline) return false;
    if (state_ != State::offline) {
        long_probe_wanted_at_ = now + timeouts_between_long_probes * timeout_;
    } else if (was_long_probe) {
        long_probe_wanted_at_ = now + min_long_probe_interval;
    }
    // A user's command probes ahead of time. That must not put the ordinary probes off.
    if (!is_ahead_of_time) {
        state_ = State::offline;
        probe_interval_ = std::clamp<Duration>(2 * probe_interval_, 1s, max_probe_interval);
        probe_at_ = now + probe_interval_;
    }
    return was_long_probe;
}

void DeviceAvailability::give_up(Instant now) {
    if (state_ == State::offline) return;
    failures_ = failures_for_offline - 1;
    failed(now, timeout_, false);
}

void DeviceAvailability::mark_offline() {
    state_ = State::offline;
    failures_ = failures_for_offline - 1;
    is_excused_ = false;
    probe_interval_ = 0s;
    probe_at_ = {};
    extra_long_probe_at_ = {};
}

}  // namespace meterbridge::poll
