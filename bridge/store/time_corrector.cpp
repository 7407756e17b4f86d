#include "bridge/store/time_corrector.h"

namespace meterbridge::store {

namespace {

constexpr Duration max_ignored_error = 1s;
/// Every reading and event starts like this, followed by a time such as `2026-01-05T08:00:00.120Z`.
constexpr std::string_view time_key = R"({"time":")";

/// What the wall clock showed at `instant`, going by `reference`.
WallTime time_at(Instant instant, const Timestamp& reference) {
    return reference.wall + (instant - reference.monotonic);
}

bool differ(WallTime first, WallTime second) { return std::chrono::abs(first - second) > max_ignored_error; }

}  // namespace

void TimeCorrector::restore(const ClockReferences& stored) { references_.insert(stored.begin(), stored.end()); }

std::optional<Uptime> TimeCorrector::uptime_if_doubtful(WallTime time, Instant instant) const {
    const auto by_present_clock = wall_clock_.timestamp(instant);
    const bool is_trusted =
        by_present_clock.status == WallClockStatus::synchronised && !differ(by_present_clock.wall, time);
    if (is_trusted || by_present_clock.boot.empty()) return std::nullopt;
    return Uptime{by_present_clock.boot, instant};
}

std::optional<Timestamp> TimeCorrector::update() {
    const auto present = wall_clock_.timestamp(wall_clock_.clock().now());
    if (present.status == WallClockStatus::unset || present.boot.empty()) return std::nullopt;
    const auto [place, is_new] = references_.try_emplace(present.boot, present);
    auto& reference = place->second;
    if (present.status < reference.status) return std::nullopt;
    const auto expected = time_at(present.monotonic, reference);
    if (is_new || present.status > reference.status || differ(present.wall, expected)) return reference = present;
    // The difference between the clocks is kept to the millisecond, so readings of one moment get one time.
    reference.wall = expected;
    reference.monotonic = present.monotonic;
    return std::nullopt;
}

void TimeCorrector::correct(StoredMessage& message) const {
    if (!message.uptime || !message.payload.starts_with(time_key)) return;
    const auto reference = references_.find(message.uptime->boot);
    // A reference from before the message knows nothing that the message's own clock did not.
    if (reference == references_.end() || reference->second.monotonic < message.uptime->instant) return;
    const auto time = time_at(message.uptime->instant, reference->second);
    const auto text = format_utc(time);
    const auto stated = message.payload.substr(time_key.size(), text.size());
    // Times in this format sort as their texts do.
    const bool was_unset = stated < format_utc(earliest_possible_time);
    // Otherwise nothing shows that the clock is any better now than it was then.
    if (!was_unset && reference->second.status != WallClockStatus::synchronised) return;
    if (stated < format_utc(time - max_ignored_error) || stated > format_utc(time + max_ignored_error))
        message.payload.replace(time_key.size(), text.size(), text);
}

}  // namespace meterbridge::store
