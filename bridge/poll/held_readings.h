#pragma once

#include <deque>

#include "bridge/poll/polled_device.h"

namespace meterbridge::poll {

/// Holds readings back for a moment on a bus that may have a second master. If the other master's reply has been taken
/// for ours, the only sign is that our own reply arrives just afterwards. By then the reading must not have gone out.
class HeldReadings {
public:
    explicit HeldReadings(BusEventHandler on_event) : on_event_(std::move(on_event)) {}

    /// Passes `event` on, or keeps it until `release_at` if it is a reading. Events keep their order.
    void add(BusEvent event, std::optional<Instant> release_at);
    /// Passes on the readings that are due. Returns when the next one is.
    Instant release(Instant now);
    /// Makes all values null in the readings that are being held for this unit address.
    void void_unit(uint8_t unit);

private:
    struct Held {
        Reading reading;
        Instant release_at;
    };

    BusEventHandler on_event_;
    std::deque<Held> held_;
};

}  // namespace meterbridge::poll
