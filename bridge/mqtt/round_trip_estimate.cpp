#include "bridge/mqtt/round_trip_estimate.h"

#include <algorithm>
#include <vector>

namespace meterbridge::mqtt {

namespace {

constexpr size_t max_samples = 5;
/// Even with the store's own delay added, every reading is then either with the broker or on the disk within a second.
constexpr Duration usual_timeout = 600ms;
/// A link is slow if the usual timeout has room for fewer than three round trips.
constexpr Duration max_usual_round_trip = usual_timeout / 3;
/// For a slow link. Leaves time for a lost packet, and for a reading that must wait for room among those in flight.
constexpr int round_trips_per_timeout = 6;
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

bool RoundTripEstimate::is_slow() const { return median_ > max_usual_round_trip; }

Duration RoundTripEstimate::timeout() const {
    return is_slow() ? std::min(round_trips_per_timeout * median_, max_timeout) : usual_timeout;
}

}  // namespace meterbridge::mqtt
