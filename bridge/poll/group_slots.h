#pragma once

#include <optional>
#include <vector>

#include "bridge/poll/schedule.h"

namespace meterbridge::poll {

/// The poll slots of one device's groups. Before every request, the poller asks all devices for their most urgent
/// group, so the answer is kept until a slot changes or another group falls due.
class GroupSlots {
public:
    struct DueGroup {
        size_t group = 0;
        Instant deadline;
    };

    explicit GroupSlots(size_t groups) : slots_(groups) {}

    const PollSlot& operator[](size_t group) const { return slots_[group]; }
    void set(size_t group, const PollSlot& slot);
    /// Makes the group due at `time`, unless it is due later anyway.
    void delay_until(size_t group, Instant time);
    /// Moves the group's deadline to `deadline`, unless it is earlier anyway.
    void hurry(size_t group, Instant deadline);

    /// When the first group is due; Instant::max() if none ever is.
    Instant next_due() const { return next_due_; }
    /// Of the groups that are due, the one with the earliest deadline.
    std::optional<DueGroup> most_urgent(Instant now) const;

private:
    Instant next_due_ = Instant::max();
    mutable Instant most_urgent_valid_until_ = Instant::min();
    mutable std::optional<DueGroup> most_urgent_;
    std::vector<PollSlot> slots_;
};

}  // namespace meterbridge::poll
