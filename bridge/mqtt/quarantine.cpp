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

std::optional<Quarantine::TopicClass> Quarantine::class_of(const std::string& topic) const {
    if (const auto levels = levels_after(prefix_, topic); levels.size() == 2 || levels.size() == 3)
        return TopicClass{levels[0], levels[1]};
    const auto levels = split(topic, '/');  // PREFIX/PLATFORM/NODE/ENTITY/config
    if (levels.size() < 5 || levels.back() != "config") return std::nullopt;
    return TopicClass{levels[levels.size() - 3], levels[levels.size() - 4] + " entity"};
}

void Quarantine::on_refused(const std::string& topic, Instant now) {
    refused_ = class_of(topic);
    refused_at_ = now;
}

bool Quarantine::suspect(const OutgoingMessage& message) {
    const auto topics = message.qos > 0 ? class_of(message.topic) : std::nullopt;
    if (!topics || topics->is_essential()) return false;
    // Any connection can break. Only if two have broken at the same message is that message likely to be the cause.
    const auto hash = stable_hash(message.topic + message.payload);
    if (std::exchange(suspects_hashes_[*topics], hash) == hash) suspected_ = topics;
    return true;
}

void Quarantine::on_disconnected(Instant now) {
    auto culprit = std::exchange(suspected_, std::nullopt);
    if (refused_ && now - refused_at_ < hang_up_delay) culprit = refused_;
    refused_.reset();
    if (!culprit) return;
    const bool is_new_trouble = now > last_hold_ends_at_ + max_hold_time;
    // One access rule can take several connections to find out about. They count as one failure.
    if (is_new_trouble || now >= hold_time_set_at_ + hold_time_) {
        hold_time_ = is_new_trouble ? min_hold_time : std::min(2 * hold_time_, max_hold_time);
        hold_time_set_at_ = now;
    }
    std::erase_if(held_until_, [&](const auto& held) { return held.second <= now; });
    held_until_[*culprit] = last_hold_ends_at_ = now + hold_time_;
}

bool Quarantine::holds_back(const std::string& topic, Instant now) const {
    const auto topics = now < last_hold_ends_at_ ? class_of(topic) : std::nullopt;
    if (!topics) return false;
    int of_device = 0;
    int of_kind = 0;
    for (const auto& [held, until] : held_until_) {
        if (now >= until) continue;
        if (held == *topics) return true;
        of_device += held.device == topics->device ? 1 : 0;
        of_kind += held.kind == topics->kind ? 1 : 0;
    }
    return !topics->is_essential() && std::max(of_device, of_kind) >= 2;
}

}  // namespace meterbridge::mqtt
