#include <algorithm>

#include "tests/simulation/oracle/attempts.h"
#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

namespace {

/// A result is kept only in memory. It is lost if the broker refuses it for five minutes, or if the bridge ends before
/// it can be sent.
bool result_may_be_lost(const Record& record, Instant received_at) {
    const auto sent_by = end_of_first_calm({&record.broker_trouble}, received_at, 12s);
    if (sent_by > record.end || record.crashes.any_in(received_at, sent_by)) return true;
    if (record.broker_refusing.any_in(received_at, sent_by)) {
        const auto retried_by = end_of_first_calm({&record.broker_trouble, &record.broker_refusing}, received_at, 45s);
        if (retried_by - received_at > 5min || record.bridge_down.any_in(received_at, retried_by)) return true;
    }
    const auto stop = record.bridge_down.first_in(received_at, sent_by);
    return stop && (stop->from <= received_at || record.broker_trouble.any_in(received_at, stop->from + 2s));
}

void check_count(const Record& record, size_t id, Verdict& verdict) {
    const auto& command = record.commands[id];
    const auto& results = command.results;
    if (results.empty()) {
        if (!command.received_at) return;
        if (!result_may_be_lost(record, *command.received_at))
            return verdict.fail(*command.received_at + 12s, "command {} has no result", id);
        ++verdict.checks["allowed: a result lost in a crash or refused for five minutes"];
        return;
    }
    ++verdict.checks["commands: results"];
    const auto& first = results.front();
    // With `refuse`, a replay looks just like a live command with retain, and is refused in the same way.
    const auto arrivals = (command.received_at ? 1 : 0) + (record.site.refuses_retained_commands ? command.replays : 0);
    if (arrivals == 0) return verdict.fail(first.at, "command {} has a result, but arrived only as a replay", id);
    if (command.must_fail && !first.says_nothing_written) verdict.fail(first.at, "command {} was not refused", id);
    for (size_t index = 1; index < results.size(); ++index) {
        const auto& repeat = results[index];
        // The bridge sends a result again if the connection was lost before the broker acknowledged it.
        const bool may_repeat = index < arrivals || record.broker_trouble.any_in(first.at, repeat.at);
        if (repeat.payload != first.payload || !may_repeat)
            verdict.fail(repeat.at, "command {} has a second result", id);
    }
}

/// "Success means that the value was read back." A result which wrongly says that nothing was written shows in
/// `check_relay`, as a write that nobody asked for.
void check_success(const RelayRecord& relay, const Attempt& attempt, Verdict& verdict) {
    const bool on = attempt.command->on;
    const bool was_in_state =
        relay.is_on_at(attempt.received_at) == on || std::ranges::any_of(relay.moves, [&](const RelayMove& move) {
            return move.on == on && move.at >= attempt.received_at && move.at <= attempt.over_at;
        });
    if (!was_in_state)
        verdict.fail(attempt.over_at, "command {} succeeded, but the relay never had its value", attempt.id);
}

/// A bridge that refused every command would break no other rule.
bool must_succeed(const Record& record, const Attempt& attempt) {
    const auto& meter = record.meters[attempt.command->meter];
    const bool is_alone = std::ranges::none_of(record.commands, [&](const Command& other) {
        return &other != attempt.command && std::chrono::abs(other.sent_at - attempt.received_at) < 12s;
    });
    return is_alone && !any_in({&record.bridge_down, &record.reloads, &record.broker_trouble, &record.store_trouble,
                                &meter.read_trouble, &meter.write_trouble},
                               attempt.received_at - 45s, attempt.over_at);
}

}  // namespace

void check_results(const Record& record, Verdict& verdict) {
    for (size_t id = 0; id < record.commands.size(); ++id) check_count(record, id, verdict);
    for (size_t meter = 0; meter < record.meters.size(); ++meter) {
        for (size_t relay = 0; relay < relays_per_meter; ++relay) {
            for (const auto& attempt : attempts_on(record, meter, relay)) {
                if (attempt.succeeded) {
                    check_success(record.meters[meter].relays.at(relay), attempt, verdict);
                } else if (attempt.has_result && must_succeed(record, attempt)) {
                    verdict.fail(attempt.over_at, "command {} failed, although nothing was wrong", attempt.id);
                }
            }
        }
    }
}

}  // namespace meterbridge::seeded
