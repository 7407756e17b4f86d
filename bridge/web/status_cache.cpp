#include "bridge/web/status_cache.h"

#include <fmt/core.h>

#include "bridge/payload/payloads.h"

namespace meterbridge::web {
namespace {

constexpr size_t journal_length = 100;

}  // namespace

StatusCache::StatusCache(config::ConfigPtr config, ValueStore& values, const Clock& clock)
    : values_(values), clock_(clock) {
    set_config(std::move(config));
    values_.subscribe(*this);
}

StatusCache::~StatusCache() { values_.unsubscribe(*this); }

void StatusCache::set_config(config::ConfigPtr config) {
    const std::scoped_lock lock(mutex_);
    config_ = std::move(config);
    std::erase_if(entries_, [&](const auto& entry) {
        const auto successor = config_->find_device(entry.first);
        return !successor || !successor->same_as(*entry.second.device);
    });
    for (const auto& [name, device] : config_->devices) {
        if (!entries_.contains(name)) entries_.emplace(name, Entry{device, PowerHistory(*device)});
    }
}

void StatusCache::set_health(Health health) {
    const std::scoped_lock lock(mutex_);
    health_ = std::move(health);
}

void StatusCache::add_to_journal(const std::string& device, std::string_view kind, const std::string& detail) {
    journal_.push_front(fmt::format(R"({{"serial":{},"time":"{}","device":{},"kind":"{}","detail":{}}})",
                                    ++last_serial_, format_utc(clock_.wall()), model::json_string(device), kind,
                                    detail));
    if (journal_.size() > journal_length) journal_.pop_back();
}

void StatusCache::on_reading(const Reading& reading) {
    const std::scoped_lock lock(mutex_);
    entries_.at(reading.device->name()).power.add(reading, clock_.now());
}

void StatusCache::on_availability(const Availability& availability) {
    const std::scoped_lock lock(mutex_);
    const auto& name = availability.device->name();
    if (std::exchange(entries_.at(name).online, availability.online) == availability.online) return;
    add_to_journal(name, "availability",
                   fmt::format(R"({{"online":{},"reason":{}}})", availability.online,
                               availability.online ? "null" : model::json_string(availability.reason)));
}

void StatusCache::add_event(const Event& event) {
    const std::scoped_lock lock(mutex_);
    add_to_journal(event.device->name(), "event", payload::event_payload(event));
}

void StatusCache::add_result(const CommandResult& result) {
    const std::scoped_lock lock(mutex_);
    add_to_journal(result.id.device, "command", payload::result_payload(result));
}

config::ConfigPtr StatusCache::config() const {
    const std::scoped_lock lock(mutex_);
    return config_;
}

Health StatusCache::health() const {
    const std::scoped_lock lock(mutex_);
    return health_;
}

std::optional<PowerHistory> StatusCache::power(const std::string& device) const {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(device);
    return found == entries_.end() ? std::nullopt : std::optional(found->second.power);
}

Strings StatusCache::journal() const {
    const std::scoped_lock lock(mutex_);
    return {journal_.begin(), journal_.end()};
}

}  // namespace meterbridge::web
