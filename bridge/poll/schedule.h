#pragma once

#include "bridge/config/settings.h"

namespace meterbridge::poll {

/// When one group of one device is read. Among those that are due, the earliest deadline gets the next request, so a
/// long, slow group gives way to a fast one between its requests.
struct PollSlot {
    Instant due = Instant::max();
    Instant deadline = Instant::max();
    bool requested = false;  ///< out of turn, by a command or a `get`
};

/// The rules for a bus's turns. Periodic groups are due on a fixed grid, so lateness never accumulates.
///
/// On an overloaded bus, each deadline follows from the one before rather than from the time, and so they all lag
/// alike: every group slows by the same factor, and none starves.
class Schedule {
public:
    explicit Schedule(Instant start) : start_(start) {}

    /// Due at once, as its device has come online.
    PollSlot first_slot(const model::Rate& rate, Instant now) const;
    /// Ahead of all that is not yet late.
    PollSlot requested_slot(Instant due) const { return {due, due - lag_, true}; }
    /// After the turn `done`, whose poll began at `began`.
    PollSlot next_slot(const PollSlot& done, const model::Rate& rate, Instant began, Instant now);

private:
    Instant start_;
    Duration lag_{};
};

}  // namespace meterbridge::poll
