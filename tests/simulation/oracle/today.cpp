#include <algorithm>

#include "tests/simulation/oracle/oracle.h"

namespace meterbridge::seeded {

namespace {

Instant last_midnight(const Record& record, Instant time) {
    const auto local_time = record.true_time(time) + record.site.utc_offset;
    return time - (local_time - std::chrono::floor<std::chrono::days>(local_time));
}

/// Whether the bridge saw this midnight go by, and has had no reason to forget it or to doubt its clock since.
bool midnight_is_known(const Record& record, const MeterRecord& meter, const CounterRead& before,
                       const CounterRead& after, Instant now) {
    return after.at - before.at < 14min && before.level == after.level &&
           !any_in({&record.bridge_down, &record.store_trouble, &meter.excuses}, before.at - 1min, after.at + 1min) &&
           !any_in({&record.clock_wrong, &record.store_lost}, before.at - 15min, now) &&
           !record.store_trouble.any_in(now - 1min, now);
}

/// The range in which the continuous value lay at midnight, as far as the bridge can tell.
std::pair<double, double> values_around(const Record& record, const std::vector<const CounterRead*>& published,
                                        Instant midnight) {
    // The bridge keeps a midnight that was less than five minutes off, and reads the meter a moment before it has the
    // time.
    const Duration error = record.clock_wrong.any_in(midnight - 5min, midnight + 5min) ? 5min : 3s;
    auto first = std::ranges::lower_bound(published, midnight - error, {}, &CounterRead::at);
    const auto last =
        std::min(std::ranges::lower_bound(published, midnight + error, {}, &CounterRead::at), published.end() - 1);
    // After a restart, the continuous value may have fallen back to the saved one.
    if (first != published.begin()) --first;
    if (record.bridge_down.any_in((*first)->at, (*last)->at) &&
        any_in({&record.broker_trouble, &record.broker_refusing}, (*first)->at, (*last)->at))
        first = std::ranges::lower_bound(published, (*first)->at - 20min, {}, &CounterRead::at);
    const auto [low, high] = std::minmax_element(first, last + 1, [](const CounterRead* one, const CounterRead* other) {
        return one->continuous < other->continuous;
    });
    return {(*low)->continuous.value(), (*high)->continuous.value()};
}

}  // namespace

void check_today(const Record& record, const MeterRecord& meter, Verdict& verdict) {
    std::vector<const CounterRead*> published;
    for (const auto& read : meter.counter_reads) {
        if (read.continuous) published.push_back(&read);
    }
    for (const auto* read : published) {
        // The bridge cannot know that a clock is wrong, and notices its correction within 5 s.
        if (record.clock_wrong.any_in(read->at - 6s, read->at + 2s)) continue;
        const auto midnight = last_midnight(record, read->at);
        // A reading gets its time when its poll ends, which may be on the other side of midnight.
        if (last_midnight(record, read->at + 3s) != midnight) continue;
        const auto after = std::ranges::lower_bound(published, midnight, {}, &CounterRead::at);
        const auto first_near = std::ranges::lower_bound(published, midnight - 3s, {}, &CounterRead::at);
        if (first_near == published.begin()) {
            if (read->today && midnight < record.start - 15min)
                verdict.fail(read->at, "{}: _today has a value on the first day", meter.plan.name);
            continue;
        }
        const auto& before = **std::prev(first_near);
        if (!read->today) {
            if (midnight_is_known(record, meter, before, **after, read->at))
                verdict.fail(read->at, "{}: _today is null for no reason", meter.plan.name);
            continue;
        }
        ++verdict.checks["energy: values of _today"];
        const auto [low, high] = values_around(record, published, midnight);
        const auto at_midnight = *read->continuous - *read->today;
        const auto tolerance = 0.01 + read->step;
        if (at_midnight < low - tolerance || at_midnight > high + tolerance) {
            verdict.fail(read->at, "{}: _today counts from {:.4f}, but the value at midnight was from {} to {}",
                         meter.plan.name, at_midnight, low, high);
        }
    }
}

}  // namespace meterbridge::seeded
