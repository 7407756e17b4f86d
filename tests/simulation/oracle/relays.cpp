#include <algorithm>
#include <span>

#include "tests/simulation/oracle/attempts.h"
#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

namespace {

/// The store keeps times in milliseconds, and a write takes a moment to cross the wire.
constexpr Duration timer_precision = 50ms;
/// The bridge probes an offline meter at least every 30 s, and may then have to wait for a command.
constexpr Duration time_to_find_meter = 45s;
/// On a sound bus, a switch-back waits at most for a few timeouts of dead neighbours.
constexpr Duration time_to_switch_back = 3s;
/// How long a command can be on its way unnoticed: a second of silence, and the simulation's slowest link.
constexpr Duration unnoticed_delay = 3s;

class RelayAudit {
public:
    RelayAudit(const Record& record, size_t meter, size_t relay, Verdict& verdict)
        : record_(record),
          meter_(record.meters[meter]),
          relay_(meter_.relays.at(relay)),
          name_(fmt::format("{}/relay_{}", meter_.plan.name, relay + 1)),
          attempts_(attempts_on(record, meter, relay)),
          verdict_(verdict) {}

    void check_writes_were_asked_for() {
        for (const auto& write : relay_.writes) {
            ++verdict_.checks["relays: writes"];
            const auto asked = [&](const Attempt& attempt) {
                return is_command(attempt, write) || is_switch_back(attempt, write);
            };
            if (std::ranges::none_of(attempts_, asked))
                verdict_.fail(write.at, "{}: {} was written, but no fresh command or due timer asked for it", name_,
                              write.on ? "ON" : "OFF");
        }
    }

    void check_timers_end() {
        for (const auto& attempt : attempts_) {
            if (!attempt.command->switch_back_after) continue;
            const auto switched_at = took_effect_at(attempt);
            if (!switched_at) continue;
            const auto deadline = switch_back_deadline(attempt);
            if (deadline > record_.end || may_be_replaced(attempt, deadline) || may_yield_to_off(attempt, deadline))
                continue;
            if (timer_may_be_lost(attempt, deadline)) {
                ++verdict_.checks["allowed: a timer lost with the store"];
                continue;
            }
            ++verdict_.checks["relays: timers that had to end"];
            const auto next_move = std::ranges::upper_bound(relay_.moves, *switched_at, {}, &RelayMove::at);
            if (next_move == relay_.moves.end() || next_move->at > deadline)
                verdict_.fail(deadline, "{}: the timer of command {} is overdue", name_, attempt.id);
        }
    }

private:
    std::span<const Attempt> later_than(const Attempt& attempt) const {
        return {&attempt + 1, attempts_.data() + attempts_.size()};
    }

    // ---- Which writes are allowed

    static bool is_command(const Attempt& attempt, const RelayWrite& write) {
        return (write.ruled_out || !attempt.says_nothing_written) &&
               std::ranges::count(attempt.writes, write.at, &RelayWrite::at) > 0 &&
               write.at <= attempt.command->sent_at + command_lifetime + unnoticed_delay;
    }

    bool is_switch_back(const Attempt& attempt, const RelayWrite& write) const {
        const auto& command = *attempt.command;
        if (!command.switch_back_after || write.on == command.on || write.at < attempt.received_at) return false;
        return write.at >= earliest_switch_back(attempt, write.at) && !timer_is_gone(attempt, write.at);
    }

    Instant earliest_switch_back(const Attempt& attempt, Instant now) const {
        const bool restarted = !in_same_run(record_, attempt.received_at, now);
        // "A timer from before a restart: a wrong clock can make it early."
        if (restarted && record_.clock_wrong.any_in(attempt.received_at - 6s, now)) return attempt.received_at;
        // The timer is saved before the write, and a restart may find it as it was then.
        const bool counts_from_write = attempt.succeeded && !restarted && !attempt.writes.empty();
        const auto start = counts_from_write ? attempt.writes.front().at : attempt.received_at;
        return start + *attempt.command->switch_back_after - timer_precision;
    }

    /// Whether a timer that the bridge dropped at `dropped_at` cannot be back `now`. It can if the bridge has restarted
    /// before it could erase the timer from the disk.
    bool stays_dropped(Instant dropped_at, Instant now) const {
        return dropped_at < now &&
               in_same_run(record_, dropped_at,
                           std::min(now, end_of_first_calm({&record_.store_trouble}, dropped_at, 1s)));
    }

    bool timer_is_gone(const Attempt& attempt, Instant now) const {
        if (!attempt.may_have_written && stays_dropped(attempt.over_at, now)) return true;
        for (const auto& later : later_than(attempt)) {
            if (!later.succeeded || later.over_at >= now) continue;
            // "Its result says ok only once that is on the disk", with three exceptions.
            const bool restores = !later.command->switch_back_after && later.command->on != attempt.command->on;
            const bool needs_no_disk =
                restores || later.warns_of_old_timer || record_.store_closed.any_in(later.received_at, later.over_at);
            if (!needs_no_disk || stays_dropped(later.over_at, now)) return true;
        }
        // It is also gone once it has done its job.
        const auto due = latest_due_time(attempt);
        return std::ranges::any_of(relay_.writes, [&](const RelayWrite& write) {
            const auto confirmed_at = write.at + 3s;
            return write.on != attempt.command->on && write.at >= due && !is_for_any_command(write) &&
                   !any_in({&meter_.read_trouble, &meter_.write_trouble, &record_.bridge_down, &record_.reloads},
                           write.at, confirmed_at) &&
                   stays_dropped(confirmed_at, now);
        });
    }

    bool is_for_any_command(const RelayWrite& write) const {
        return std::ranges::any_of(attempts_, [&](const Attempt& attempt) { return is_command(attempt, write); });
    }

    // ---- Which timers must end, and by when

    /// When the command is certain to have put the relay in its state, or found it there.
    std::optional<Instant> took_effect_at(const Attempt& attempt) const {
        if (attempt.says_nothing_written || std::ranges::all_of(attempt.writes, &RelayWrite::ruled_out))
            return std::nullopt;
        const bool on = attempt.command->on;
        const auto first_write_at = attempt.writes.front().at;
        if (attempt.succeeded && relay_.is_on_at(attempt.over_at) == on) return attempt.over_at;
        // A failed command counts only if the relay moved, and nothing else can have moved it.
        const bool has_rival = std::ranges::any_of(attempts_, [&](const Attempt& other) {
            const bool overlaps = other.received_at <= attempt.over_at && other.over_at >= attempt.received_at - 2s;
            const bool is_rival_command = &other != &attempt && other.command->on == on && overlaps;
            return is_rival_command || std::ranges::any_of(attempt.writes, [&](const RelayWrite& write) {
                       return is_switch_back(other, write);
                   });
        });
        const auto move = std::ranges::find_if(relay_.moves, [&](const RelayMove& candidate) {
            return candidate.on == on && candidate.at >= first_write_at &&
                   candidate.at <= attempt.writes.back().at + 2s;
        });
        if (has_rival || move == relay_.moves.end()) return std::nullopt;
        // "An `ON` that takes effect only after the switch-back has been confirmed leaves the relay on."
        const bool is_overtaken = std::ranges::any_of(relay_.writes, [&](const RelayWrite& write) {
            return write.at < move->at && is_switch_back(attempt, write);
        });
        return is_overtaken ? std::nullopt : std::optional(move->at);
    }

    /// When the timer falls due if the clocks are right.
    Instant latest_due_time(const Attempt& attempt) const {
        const auto duration = *attempt.command->switch_back_after;
        const auto latest = attempt.received_at + command_lifetime + duration;
        const bool counts_from_write =
            attempt.succeeded && !attempt.writes.empty() && in_same_run(record_, attempt.received_at, latest);
        return std::max(attempt.over_at, counts_from_write ? attempt.writes.back().at + duration : latest);
    }

    /// A wrong clock "can make it late only if the computer has rebooted, and then the wait after the restart is never
    /// longer than its `for`". "If a step shows that it is overdue, the relay is switched back at once."
    Instant due_time_after_restart(const Attempt& attempt, Instant restart) const {
        if (!record_.reboots.any_in(attempt.received_at, restart)) return restart;
        if (!record_.clock_wrong.any_in(attempt.received_at - 6s, restart)) return restart;
        const auto whole_wait = restart + *attempt.command->switch_back_after + command_lifetime;
        const auto first_down = record_.bridge_down.first_in(attempt.received_at, restart);
        if (record_.clock_wrong.any_in(attempt.received_at - 6s, first_down->from)) return whole_wait;
        return std::min(whole_wait, end_of_first_calm({&record_.clock_wrong}, restart, 6s));
    }

    Instant switch_back_deadline(const Attempt& attempt) const {
        const Troubles troubles{&record_.bridge_down, &record_.reloads, &record_.store_closed, &meter_.read_trouble,
                                &meter_.write_trouble};
        auto due = latest_due_time(attempt);
        const bool bus_is_free = std::ranges::none_of(record_.commands, [&](const Command& command) {
            return &command != attempt.command && command.received_at && *command.received_at > due - 12s &&
                   *command.received_at < due + time_to_switch_back;
        });
        if (bus_is_free && in_same_run(record_, attempt.received_at, due) &&
            !any_in(troubles, due - time_to_find_meter, due + time_to_switch_back))
            return due + time_to_switch_back;

        auto deadline = end_of_first_calm(troubles, due, time_to_find_meter);
        for (const auto& down : record_.bridge_down.all()) {
            if (down.to < attempt.received_at || down.to > deadline || down.to == Instant::max()) continue;
            due = std::max(due, due_time_after_restart(attempt, down.to));
            deadline = end_of_first_calm(troubles, due, time_to_find_meter);
        }
        return deadline;
    }

    /// "Only a command that succeeds cancels or extends a timer." One whose result was lost may have succeeded, and so
    /// has one that fails only because the disk did so after the write.
    bool may_be_replaced(const Attempt& attempt, Instant deadline) const {
        return std::ranges::any_of(later_than(attempt), [&](const Attempt& later) {
            const bool may_have_succeeded = later.succeeded || (!later.has_result && !later.writes.empty());
            return later.received_at <= deadline && (may_have_succeeded || later.warns_of_old_timer);
        });
    }

    /// With a timer in each direction: "If the relay cannot be read, it keeps the timer that switches off."
    bool may_yield_to_off(const Attempt& attempt, Instant deadline) const {
        if (attempt.command->on || !meter_.read_trouble.any_in(attempt.received_at, deadline)) return false;
        return std::ranges::any_of(attempts_, [&](const Attempt& other) {
            const bool has_off_timer = other.command->on && other.command->switch_back_after && other.may_have_written;
            const bool is_earlier = &other < &attempt;
            return has_off_timer && other.received_at <= deadline &&
                   (!is_earlier || (!attempt.succeeded && !timer_is_gone(other, attempt.received_at)));
        });
    }

    /// "If the store is lost while the bridge is down, so are its timers." A running bridge needs 2 s to notice.
    bool timer_may_be_lost(const Attempt& attempt, Instant deadline) const {
        return std::ranges::any_of(record_.store_lost.all(), [&](const Period& loss) {
            if (loss.to < attempt.received_at || loss.from > deadline) return false;
            return record_.store_closed.includes(loss.from) ||
                   !in_same_run(record_, loss.from, end_of_first_calm({&record_.store_trouble}, loss.from, 3s));
        });
    }

    const Record& record_;
    const MeterRecord& meter_;
    const RelayRecord& relay_;
    std::string name_;
    std::vector<Attempt> attempts_;
    Verdict& verdict_;
};

}  // namespace

void check_relay(const Record& record, size_t meter, size_t relay, Verdict& verdict) {
    RelayAudit audit(record, meter, relay, verdict);
    audit.check_writes_were_asked_for();
    audit.check_timers_end();
}

}  // namespace meterbridge::seeded
