#pragma once

#include <vector>

#include "tests/simulation/record.h"

namespace meterbridge::seeded {

/// "A command is sent within 5 s or not at all."
constexpr Duration command_lifetime = 5s;

/// A command that reached the bridge, and what can be seen of its fate from outside.
struct Attempt {
    size_t id = 0;
    const Command* command = nullptr;
    Instant received_at;
    Instant over_at;  ///< when it had its result or its bridge ended, at the latest
    bool has_result = false;
    bool succeeded = false;
    /// The writes of its value while it could be written. Some may belong to another command, or to a timer.
    std::vector<RelayWrite> writes;
    bool says_nothing_written = false;
    bool warns_of_old_timer = false;  ///< its result says that an earlier timer is gone, but is still on the disk
    /// False if its result says that nothing was written, or the meter ruled out each of its writes.
    bool may_have_written = false;
};

/// The valid commands that reached the bridge for one relay, in the order of their arrival.
std::vector<Attempt> attempts_on(const Record& record, size_t meter, size_t relay);

/// Whether the bridge was running without a break from one time to the other.
inline bool in_same_run(const Record& record, Instant from, Instant to) { return !record.bridge_down.any_in(from, to); }

}  // namespace meterbridge::seeded
