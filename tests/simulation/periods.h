#pragma once

#include <initializer_list>
#include <optional>
#include <vector>

#include "bridge/base/clock.h"

namespace meterbridge::seeded {

struct Period {
    Instant from;
    Instant to = Instant::max();  ///< `max` while it lasts
};

/// The times during which something was so, such as "the broker was away". Causes may overlap: a period lasts until
/// every `begin` has had its `end`.
class Periods {
public:
    void begin(Instant now);
    void end(Instant now);
    /// Records something that takes no time, such as a crash.
    void mark(Instant now);

    bool is_open() const { return open_ > 0; }
    const std::vector<Period>& all() const { return periods_; }
    /// The first period that includes any time from `from` to `to`.
    std::optional<Period> first_in(Instant from, Instant to) const;
    bool any_in(Instant from, Instant to) const { return first_in(from, to).has_value(); }
    bool includes(Instant time) const { return any_in(time, time); }

private:
    std::vector<Period> periods_;  ///< in order, and apart from each other
    int open_ = 0;
};

/// Several kinds of trouble, taken together.
using Troubles = std::initializer_list<const Periods*>;

bool any_in(Troubles troubles, Instant from, Instant to);
/// The end of the first stretch of `length` that begins at `from` or later and has none of the troubles. It is
/// `Instant::max()` if a trouble never ends.
Instant end_of_first_calm(Troubles troubles, Instant from, Duration length);

}  // namespace meterbridge::seeded
