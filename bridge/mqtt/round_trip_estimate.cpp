#include "bridge/mqtt/round_trip_estimate.h"

#include <algorithm>
#include <vector>

namespace meterbridge::mqtt {

namespace {

constexpr size_t max_samples = 5;
/// Leaves time for a lost packet, and for a reading that must first wait for room among the messages in flight.
constexpr int round_trips_per_timeout = 6;
/// Even with the store's own delay added, every reading is then either with the broker or on the disk within a second.
constexpr Duration min_timeout = 600ms;
constexpr Duration max_timeout = 10s;

}  // namespace

void RoundTripEstimate::sent(uint64_t id, Instant now) {
    if (timed_id_) return;
    timed_id_ = id;
    timed_since_ = now;
}

void RoundTripEstimate::acknowledged(uint64_t id, Instant now) {
    if (timed_id_ != id) return;
    timed_id_.reset();
    if (samples_.size() == max_samples) samples_.pop_front();
    samples_.push_back(now - timed_since_);
    std::vector sorted(samples_.begin(), samples_.end());
    std::ranges::sort(sorted);
    median_ = sorted[(sorted.size() - 1) / 2];
}

Duration RoundTripEstimate::timeout() const {
    return std::clamp(round_trips_per_timeout * median_, min_timeout, max_timeout);
}

}  // namespace meterbridge::mqtt
