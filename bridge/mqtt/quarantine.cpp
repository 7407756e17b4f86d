#include "bridge/mqtt/quarantine.h"

#include <algorithm>
#include <utility>

#include "bridge/mqtt/topic_filter.h"

namespace meterbridge::mqtt {

namespace {

constexpr Duration min_hold_time = 10s;
constexpr Duration max_hold_time = 5min;
/// A broker that closes the connection this soon after a refusal has done so because of that message.
constexpr Duration hang_up_delay = 500ms;

}  // namespace

std::optional<std::string> Quarantine::kind_of(const std::string& topic) const {
    const auto levels = levels_after(prefix_, topic);
    if (levels.size() != 2 && levels.size() != 3)
        return topic.ends_with("/config") ? std::optional("discovery") : std::nullopt;
    const auto& kind = levels[1];
    const bool can_wait =
        kind == "backlog" || kind == "event" || kind == "meta" || kind == "counters" || levels[0] == "bridge";
    return can_wait && kind != "availability" ? std::optional(kind) : std::nullopt;
}

void Quarantine::on_refused(const std::string& topic, Instant now) {
    refused_kind_ = kind_of(topic);
    refused_at_ = now;
}

bool Quarantine::suspect(const OutgoingMessage& message) {
    const auto kind = message.qos > 0 ? kind_of(message.topic) : std::nullopt;
    if (!kind) return false;
    // Any connection can break. Only if two have broken at the same message is that message likely to be the cause.
    const auto hash = stable_hash(message.topic + message.payload);
    if (std::exchange(suspicions_[*kind].message_hash, hash) == hash) suspected_kind_ = kind;
    return true;
}

void Quarantine::on_disconnected(Instant now) {
    auto kind = std::exchange(suspected_kind_, std::nullopt);
    if (refused_kind_ && now - refused_at_ < hang_up_delay) kind = refused_kind_;
    refused_kind_.reset();
    if (!kind) return;
    auto& suspicion = suspicions_[*kind];
    const bool is_new_trouble = now > suspicion.held_until + max_hold_time;
    suspicion.hold_time =
        is_new_trouble ? min_hold_time : std::clamp(2 * suspicion.hold_time, min_hold_time, max_hold_time);
    suspicion.held_until = now + suspicion.hold_time;
}

bool Quarantine::holds_back(const std::string& topic, Instant now) const {
    return std::ranges::any_of(
        suspicions_, [&](const auto& entry) { return now < entry.second.held_until && kind_of(topic) == entry.first; });
}

}  // namespace meterbridge::mqtt
