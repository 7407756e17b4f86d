#include "tests/simulation/world/counter.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace meterbridge::seeded {

Counter::Counter(MeterPlan plan, double reading, Instant now) : plan_(std::move(plan)), now_(now), updated_at_(now) {
    set_reading(reading);
}

void Counter::advance(Instant now) {
    const auto use_until = [this](Instant time) {
        uncounted_ += load_kw_ * to_seconds(time - now_) / 3600;
        now_ = time;
    };
    now = std::max(now, now_);
    const auto update_at = plan_.updates_every == 0s ? now : now - (now - updated_at_) % plan_.updates_every;
    if (update_at > updated_at_) {
        use_until(update_at);
        updated_at_ = update_at;
        const double steps = std::floor(uncounted_ / step());
        ticks_ = ticks_in_range(ticks_ + std::llround(steps));
        counted_ += steps * step();
        uncounted_ = std::max(uncounted_ - steps * step(), 0.0);
    }
    use_until(now);
}

int64_t Counter::ticks_in_range(int64_t ticks) const {
    const auto end = plan_.wraps_at();
    return end ? ticks % std::llround(*end / step()) : ticks;
}

void Counter::begin_level() {
    ++level_;
    uncounted_ = 0;
}

void Counter::set_reading(double kwh) {
    ticks_ = ticks_in_range(std::llround(kwh / step()));
    begin_level();
}

void Counter::set_ratio(int ratio) {
    if (std::exchange(ratio_, ratio) != ratio) begin_level();
}

void Counter::set_multiplier(int multiplier) {
    if (std::exchange(multiplier_, multiplier) != multiplier) begin_level();
}

void Counter::start_glitch(const Glitch& glitch) {
    glitch_ = glitch;
    reads_of_glitch_ = sound_reads_ = 0;
}

int64_t Counter::glitched_ticks() const {
    switch (glitch_.kind) {
        case Glitch::Kind::zero: return 0;
        case Glitch::Kind::spike: return ticks_in_range(ticks_ + std::llround(glitch_.size / step()));
        case Glitch::Kind::step_back: return std::max<int64_t>(ticks_ - 1, 0);
        case Glitch::Kind::beyond_range: break;
    }
    return plan_.counter_type == CounterType::f32 ? -1'000'000 : 42'949'672;
}

uint32_t Counter::read(CounterRead& read, bool reaches_bridge) {
    auto ticks = ticks_;
    if (glitch_.reads > 0) {
        --glitch_.reads;
        ticks = glitched_ticks();
        read.stepped_back = ticks == ticks_ - 1;
        if (ticks != ticks_ && !read.stepped_back) read.glitch = ++reads_of_glitch_;
    } else if (reaches_bridge) {
        ++sound_reads_;
    }
    read.shown = static_cast<double>(ticks) * step();
    read.counted = counted_;
    read.step = step();
    read.level = level_;
    if (plan_.counter_type == CounterType::f32) return std::bit_cast<uint32_t>(static_cast<float>(read.shown));
    return static_cast<uint32_t>(ticks);
}

}  // namespace meterbridge::seeded
