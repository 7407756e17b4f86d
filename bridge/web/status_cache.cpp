#include "bridge/web/status_cache.h"

#include <fmt/core.h>

#include "bridge/payload/payloads.h"

namespace meterbridge::web {
namespace {

constexpr size_t journal_length = 100;

}  // namespace

void StatusCache::set_config(const config::ConfigPtr& config) {
    const std::scoped_lock lock(mutex_);
    config_ = config;
    std::erase_if(entries_, [&](const auto& entry) {
        const auto successor = config->find_device(entry.first);
        return !successor || !successor->same_as(*entry.second.view.device);
    });
    for (const auto& [name, device] : config->devices) {
        if (entries_.contains(name)) continue;
        DeviceView view{device};
        view.readings.resize(device->register_map->groups.size());
        entries_.emplace(name, Entry{std::move(view), PowerHistory(*device->register_map)});
    }
}

void StatusCache::set_health(Health health) {
    const std::scoped_lock lock(mutex_);
    health_ = std::move(health);
}

void StatusCache::take(const BusEvent& report) {
    const std::scoped_lock lock(mutex_);
    std::visit([this](const auto& news) { this->on(news); }, report);
}

StatusCache::Entry* StatusCache::entry_of(const config::DevicePtr& device) {
    const auto found = entries_.find(device->name());
    if (found == entries_.end()) return nullptr;
    // After a reload, an unchanged device is an equal copy if its bus was restarted.
    auto& known = found->second.view.device;
    if (known != device && known->same_as(*device)) known = device;
    return known == device ? &found->second : nullptr;
}

void StatusCache::note(const std::string& device, std::string_view kind, const std::string& detail) {
    journal_.push_front(fmt::format(R"({{"serial":{},"time":"{}","device":{},"kind":"{}","detail":{}}})",
                                    ++last_serial_, format_utc(wall_now()), model::json_string(device), kind, detail));
    if (journal_.size() > journal_length) journal_.pop_back();
}

void StatusCache::on(const Reading& reading) {
    auto* entry = entry_of(reading.device);
    if (!entry) return;
    entry->view.readings[reading.group] = std::make_shared<const Reading>(reading);
    entry->power.add(reading, steady_now());
}

void StatusCache::on(const Availability& availability) {
    auto* entry = entry_of(availability.device);
    if (!entry) return;
    // That a meter answers from the start is no news.
    if (availability.online != entry->view.online.value_or(true)) {
        note(availability.device->name(), "availability",
             fmt::format(R"({{"online":{},"reason":{}}})", availability.online,
                         availability.online ? "null" : model::json_string(availability.reason)));
    }
    entry->view.online = availability.online;
    entry->view.reason = availability.reason;
}

void StatusCache::on(const Event& event) { note(event.device->name(), "event", payload::event_payload(event)); }

void StatusCache::on(const LogUpdate& update) {
    for (const auto& event : update.events) on(event);
}

void StatusCache::on(const CommandResult& result) {
    note(result.id.device, "command", payload::result_payload(result));
}

config::ConfigPtr StatusCache::config() const {
    const std::scoped_lock lock(mutex_);
    return config_;
}

Health StatusCache::health() const {
    const std::scoped_lock lock(mutex_);
    return health_;
}

std::optional<DeviceView> StatusCache::view(const std::string& device) const {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(device);
    return found == entries_.end() ? std::nullopt : std::optional(found->second.view);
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
