#include "tests/simulation/oracle/attempts.h"

#include <algorithm>

namespace meterbridge::seeded {

namespace {

/// After its last write, a command may be read back for 2 s and then wait for a few timeouts.
constexpr Duration longest_command = command_lifetime + 5s;
/// A bridge that is told to stop finishes the request on the wire.
constexpr Duration longest_stop = 1s;

Attempt follow(const Record& record, size_t id) {
    const auto& command = record.commands[id];
    Attempt attempt{id, &command, *command.received_at, *command.received_at + longest_command};
    if (const auto down = record.bridge_down.first_in(attempt.received_at, attempt.over_at))
        attempt.over_at = std::min(down->to, down->from + longest_stop);
    const auto* result = command.results.empty() ? nullptr : &command.results.front();
    if (result) {
        attempt.has_result = true;
        attempt.over_at = std::min(attempt.over_at, result->at);
        attempt.succeeded = result->error.empty();
        attempt.says_nothing_written = result->says_nothing_written;
        attempt.warns_of_old_timer = result->payload.find("a restart would switch it back") != std::string::npos;
    }
    const auto last_chance = std::min(attempt.over_at, attempt.received_at + command_lifetime);
    for (const auto& write : record.meters[command.meter].relays.at(*command.relay).writes) {
        if (write.on == command.on && write.at >= attempt.received_at && write.at <= last_chance)
            attempt.writes.push_back(write);
    }
    const bool all_ruled_out = result && result->error == "refused" && !attempt.writes.empty() &&
                               std::ranges::all_of(attempt.writes, &RelayWrite::ruled_out) &&
                               !record.meters[command.meter].read_trouble.any_in(attempt.received_at, attempt.over_at);
    attempt.may_have_written = !attempt.says_nothing_written && !all_ruled_out;
    return attempt;
}

}  // namespace

std::vector<Attempt> attempts_on(const Record& record, size_t meter, size_t relay) {
    std::vector<Attempt> attempts;
    for (size_t id = 0; id < record.commands.size(); ++id) {
        const auto& command = record.commands[id];
        if (command.meter == meter && command.relay == relay && command.received_at && !command.must_fail)
            attempts.push_back(follow(record, id));
    }
    std::ranges::stable_sort(attempts, {}, &Attempt::received_at);
    return attempts;
}

}  // namespace meterbridge::seeded
