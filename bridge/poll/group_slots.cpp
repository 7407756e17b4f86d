#include "bridge/poll/group_slots.h"

#include <algorithm>

namespace meterbridge::poll {

void GroupSlots::set(size_t group, const PollSlot& slot) {
    slots_[group] = slot;
    next_due_ = std::ranges::min_element(slots_, {}, &PollSlot::due)->due;
    most_urgent_valid_until_ = Instant::min();
}

void GroupSlots::delay_until(size_t group, Instant time) {
    auto slot = slots_[group];
    slot.due = std::max(slot.due, time);
    set(group, slot);
}

void GroupSlots::hurry(size_t group, Instant deadline) {
    auto slot = slots_[group];
    slot.deadline = std::min(slot.deadline, deadline);
    set(group, slot);
}

std::optional<GroupSlots::DueGroup> GroupSlots::most_urgent(Instant now) const {
    if (now < most_urgent_valid_until_) return most_urgent_;
    most_urgent_.reset();
    most_urgent_valid_until_ = Instant::max();
    for (size_t group = 0; group < slots_.size(); ++group) {
        const auto& slot = slots_[group];
        if (slot.due > now) {
            most_urgent_valid_until_ = std::min(most_urgent_valid_until_, slot.due);
        } else if (!most_urgent_ || slot.deadline < most_urgent_->deadline) {
            most_urgent_ = {group, slot.deadline};
        }
    }
    return most_urgent_;
}

}  // namespace meterbridge::poll
