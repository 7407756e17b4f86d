#pragma once

#include "bridge/config/settings.h"

namespace meterbridge::poll {

/// The time of the next poll of one group of one device. Among the groups that are due, the one with the earliest
/// deadline sends the next request. A group with a short period can therefore interrupt a long poll between two of its
/// requests. The default slot is never due.
struct PollSlot {
    Instant due = Instant::max();
    Instant deadline = Instant::max();
    bool requested = false;  ///< an extra poll, requested by a command or a `get`
};

/// Computes the poll slots of one bus. Periodic groups are due at whole multiples of their period, so delays do not add
/// up: if a poll with a period of 1 s starts late, at 5.3 s, the next is still due at 6 s.
///
/// On an overloaded bus, all deadlines fall behind the clock by the same amount. Every group then slows down by the
/// same factor, and no group is starved.
class Schedule {
public:
    explicit Schedule(Instant start) : start_(start) {}

    /// The slot for a group whose device has just come online. It is due immediately.
    PollSlot first_slot(const model::Rate& rate, Instant now) const;
    /// The slot for an extra poll. It takes priority over every poll that is not yet late.
    PollSlot requested_slot(Instant due) const { return {due, due - lag_, true}; }
    /// The slot that follows `done`, whose poll started at `began` and has just finished.
    PollSlot next_slot(const PollSlot& done, const model::Rate& rate, Instant began, Instant now);

private:
    Instant start_;
    Duration lag_{};  ///< how far the last regular poll finished after its deadline
};

}  // namespace meterbridge::poll
