#pragma once

#include <cstdint>

#include "tests/simulation/record.h"

namespace meterbridge::seeded {

/// A meter's energy counter and the load that drives it. It keeps the truth that the bridge is judged against.
/// Call `advance` before any other function.
class Counter {
public:
    /// A fault that changes what the next reads show, and leaves the counter itself alone.
    struct Glitch {
        enum class Kind { zero, spike, beyond_range, step_back };
        Kind kind = Kind::zero;
        int reads = 0;
        double size = 0;  ///< of a spike, in kWh
    };

    Counter(MeterPlan plan, double reading, Instant now);

    void advance(Instant now);
    double reading() const { return static_cast<double>(ticks_) * step(); }
    double load_kw() const { return load_kw_; }
    int ratio() const { return ratio_; }

    void set_load(double kw) { load_kw_ = kw; }
    // Each of these makes the reading jump.
    void set_reading(double kwh);
    void set_ratio(int ratio);
    void set_multiplier(int multiplier);

    /// A glitch must wait until the bridge has had a few sound reads since the last one. Otherwise two glitches in a
    /// row could look like a level that has lasted.
    bool may_glitch() const { return glitch_.reads == 0 && sound_reads_ >= 4; }
    void start_glitch(const Glitch& glitch);

    /// Returns the contents of the counter's registers, and describes them in `read`. `reaches_bridge` says whether the
    /// reply is certain to arrive.
    uint32_t read(CounterRead& read, bool reaches_bridge);

private:
    double step() const { return plan_.counter_step * ratio_ * multiplier_; }
    int64_t ticks_in_range(int64_t ticks) const;
    int64_t glitched_ticks() const;
    void begin_level();

    MeterPlan plan_;
    int ratio_ = 1;
    int multiplier_ = 1;
    double load_kw_ = 0;
    Instant now_;
    Instant updated_at_;
    int64_t ticks_ = 0;     ///< the reading, in steps
    double uncounted_ = 0;  ///< use that the reading does not show yet
    double counted_ = 0;
    int level_ = 0;
    Glitch glitch_;
    int reads_of_glitch_ = 0;
    int sound_reads_ = 0;
};

}  // namespace meterbridge::seeded
