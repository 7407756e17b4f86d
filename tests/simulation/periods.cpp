#include "tests/simulation/periods.h"

#include <algorithm>

namespace meterbridge::seeded {

void Periods::begin(Instant now) {
    if (open_++ > 0) return;
    if (periods_.empty() || periods_.back().to < now) return periods_.push_back({now});
    periods_.back().to = Instant::max();
}

void Periods::end(Instant now) {
    if (--open_ == 0) periods_.back().to = std::max(now, periods_.back().from);
}

void Periods::mark(Instant now) {
    begin(now);
    end(now);
}

std::optional<Period> Periods::first_in(Instant from, Instant to) const {
    const auto found = std::ranges::lower_bound(periods_, from, {}, &Period::to);
    if (found == periods_.end() || found->from > to) return std::nullopt;
    return *found;
}

bool any_in(Troubles troubles, Instant from, Instant to) {
    return std::ranges::any_of(troubles, [&](const Periods* trouble) { return trouble->any_in(from, to); });
}

Instant end_of_first_calm(Troubles troubles, Instant from, Duration length) {
    for (const auto* trouble : troubles) {
        const auto period = trouble->first_in(from, from + length);
        if (!period) continue;
        return period->to == Instant::max() ? period->to : end_of_first_calm(troubles, period->to + 1ns, length);
    }
    return from + length;
}

}  // namespace meterbridge::seeded
