#pragma once

// What docs/energy.md lets the bridge make of a meter's reads.

#include <string_view>

#include "tests/simulation/record.h"

namespace meterbridge::seeded {

/// The least and the most that the continuous value may gain between two reads.
struct AllowedGain {
    double least = 0;
    double most = 0;
    std::string_view rule;  ///< why the two differ from the use, if they do
};

/// The rules for one meter. Reads are given as indexes into its `counter_reads`.
class EnergyRules {
public:
    EnergyRules(const Record& record, const MeterRecord& meter)
        : record_(record), meter_(meter), reads_(meter.counter_reads) {}

    /// `from` and `to` both have a continuous value, and no read between them has.
    AllowedGain allowed_gain(size_t from, size_t to) const;
    /// Whether the bridge cannot tell the glitch at `to` from the truth, having last believed `from`.
    bool may_believe_glitch(size_t from, size_t to) const;
    /// Whether the bridge has had all that it needs to publish a value for `to`, having last believed `from`.
    bool must_believe(size_t from, size_t to) const;
    /// How much use the continuous value may miss after a fall from `from` to `to`. "If the counter falls back to a
    /// reading of the last hour, the continuous value waits for it to catch up." `waiting` is the same from earlier
    /// falls.
    double may_wait_for(size_t from, size_t to, double waiting) const;
    /// Whether use that was missed at an earlier jump can still be booked between these reads: a step of the clock may
    /// explain it, or the broker's copy may arrive late and be newer than the store's.
    bool may_regain(size_t from, size_t to) const;
    /// Whether a wrong clock may hide how long the computer was off, so that real use seems to exceed the limit.
    bool downtime_is_unknown(size_t from, size_t to) const;
    /// The error that comes from printing and adding floating-point numbers of this size.
    double tolerance(size_t from, size_t to) const;

private:
    bool on_same_level(size_t from, size_t to) const;
    double apparent_rise(size_t from, size_t to) const;
    Instant last_certain_save(size_t from, size_t to) const;
    Duration longest_apparent_time(size_t from, size_t to) const;
    bool is_within_limit(size_t from, size_t to) const;
    bool power_may_explain(size_t from, size_t to) const;
    bool may_pass_for_use(size_t from, size_t to) const;
    bool is_excused(size_t from, size_t to) const;
    bool is_suspect(size_t from, size_t to) const;
    bool identity_came_late(size_t from, size_t to) const;
    bool may_have_believed_glitch(size_t from, size_t to) const;
    bool may_have_forgotten_jump(size_t from, size_t to) const;
    bool seems_to_continue_glitch(size_t from, size_t to) const;
    bool seems_to_return(size_t from, size_t to) const;
    size_t last_saved_read(size_t from, size_t to) const;
    bool wrap_looks_like_reset(size_t from, size_t to) const;
    bool may_lack_last_reading(size_t from, size_t to) const;
    size_t start_of_level(size_t from, size_t to) const;
    double lowest_recent_reading(size_t from, size_t to, double waiting) const;
    bool is_recent_reading(size_t from, size_t to, double waiting) const;
    double possible_fallback(size_t from, size_t to) const;

    const Record& record_;
    const MeterRecord& meter_;
    const std::vector<CounterRead>& reads_;
};

}  // namespace meterbridge::seeded
