#include "bridge/mqtt/subscriptions.h"

#include <fmt/core.h>

#include <utility>

#include "bridge/base/backoff.h"

namespace meterbridge::mqtt {

namespace {

using Filters = std::set<std::string>;

Filters command_filters(const config::ResolvedConfig& config, bool has_wildcards) {
    const auto& prefix = config.settings.mqtt.prefix;
    if (has_wildcards) return {prefix + "/+/set/+"};
    Filters filters;
    for (const auto& [name, device] : config.devices) {
        const auto* meter = device->as_bus_device();
        if (!meter) continue;
        for (const auto& point : meter->register_map->points) {
            if (meter->may_write(point)) filters.insert(fmt::format("{}/{}/set/{}", prefix, name, point.name));
        }
    }
    return filters;
}

Filters other_filters(const config::ResolvedConfig& config, bool has_wildcards) {
    const auto& prefix = config.settings.mqtt.prefix;
    // Health and availability reveal another bridge with the same prefix, and devices that have been removed.
    Filters filters{prefix + "/bridge/health"};
    if (config.settings.homeassistant.enabled) filters.insert(config.settings.homeassistant.status_topic);
    if (has_wildcards) {
        filters.insert({prefix + "/+/get/+", prefix + "/+/availability"});
        return filters;
    }
    filters.insert(prefix + "/bridge/availability");
    for (const auto& [name, device] : config.devices) {
        for (const auto& group : device->groups())
            filters.insert(fmt::format("{}/{}/get/{}", prefix, name, group.name));
    }
    return filters;
}

}  // namespace

void Subscriptions::connected(const BrokerLimits& limits, bool retain_as_published) {
    has_wildcards_ = limits.has_wildcards;
    retain_as_published_ = retain_as_published;
    all_.clear();
    refused_.clear();
    retries_ = 0;
}

void Subscriptions::update(const config::ResolvedConfig& config) {
    commands_ = command_filters(config, has_wildcards_);
    auto before = std::exchange(all_, other_filters(config, has_wildcards_));
    all_.insert(commands_.begin(), commands_.end());
    for (const auto& filter : all_) {
        if (before.erase(filter) == 0) subscribe(filter);
    }
    client_.unsubscribe({before.begin(), before.end()});
}

void Subscriptions::subscribe(const std::string& filter) {
    const bool is_command = commands_.contains(filter);
    client_.subscribe({filter}, is_command ? 1 : 0, is_command && retain_as_published_);
}

void Subscriptions::renew_commands() {
    for (const auto& filter : commands_) subscribe(filter);
}

void Subscriptions::on_answer(const SubscriptionAnswered& answer, Instant now) {
    if (!answer.refusal || answer.is_unsubscribe || !all_.contains(answer.filter)) return;
    if (refused_.empty()) retry_at_ = now + backoff(++retries_);
    refused_.insert(answer.filter);
}

Instant Subscriptions::step(Instant now) {
    if (now < retry_at_) return retry_at_;
    for (const auto& filter : std::exchange(refused_, {})) {
        if (all_.contains(filter)) subscribe(filter);
    }
    return retry_at_ = Instant::max();
}

}  // namespace meterbridge::mqtt
