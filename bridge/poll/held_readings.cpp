#include "bridge/poll/held_readings.h"

#include <algorithm>

namespace meterbridge::poll {

void HeldReadings::add(BusEvent event, std::optional<Instant> release_at) {
    if (auto* reading = std::get_if<Reading>(&event); reading && release_at) {
        held_.push_back({std::move(*reading), *release_at});
        return;
    }
    // Health says nothing about any device, so it may overtake.
    if (!std::holds_alternative<BusHealth>(event)) release(Instant::max());
    on_event_(std::move(event));
}

Instant HeldReadings::release(Instant now) {
    for (; !held_.empty() && held_.front().release_at <= now; held_.pop_front())
        on_event_(std::move(held_.front().reading));
    return held_.empty() ? Instant::max() : held_.front().release_at;
}

void HeldReadings::void_unit(uint8_t unit) {
    for (auto& held : held_) {
        if (held.reading.device->as_bus_device()->settings.address != unit) continue;
        std::ranges::fill(held.reading.values, model::Value());
        held.reading.counter_scales.clear();
    }
}

}  // namespace meterbridge::poll
