#include "bridge/web/status_cache.h"

#include <utility>

#include "bridge/payload/payloads.h"

namespace meterbridge::web {
namespace {

constexpr size_t max_journal_entries = 100;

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
    std::erase_if(devices_, [&](const auto& entry) {
        const auto successor = config_->find_device(entry.first);
        return !successor || !successor->same_as(*entry.second.device);
    });
    for (const auto& [name, device] : config_->devices) {
        if (!devices_.contains(name)) devices_.emplace(name, DeviceEntry{device, PowerHistory(*device)});
    }
}

void StatusCache::set_health(Health health) {
    const std::scoped_lock lock(mutex_);
    health_ = std::move(health);
}

void StatusCache::add_to_journal(const std::string& device, std::string_view kind, payload::Json detail) {
    ++last_serial_;
    journal_.push_front({{"serial", last_serial_},
                         {"time", format_utc(clock_.wall())},
                         {"device", device},
                         {"kind", kind},
                         {"detail", std::move(detail)}});
    if (journal_.size() > max_journal_entries) journal_.pop_back();
}

void StatusCache::on_reading(const Reading& reading) {
    const std::scoped_lock lock(mutex_);
    auto& entry = devices_.at(reading.device->name());
    entry.power.add(reading, clock_.now());
    entry.energy.add(reading);
}

void StatusCache::on_availability(const Availability& availability) {
    const std::scoped_lock lock(mutex_);
    const auto& name = availability.device->name();
    auto& entry = devices_.at(name);
    if (entry.online == availability.online) return;
    entry.online = availability.online;
    const auto reason = availability.online ? payload::Json() : payload::Json(availability.reason);
    add_to_journal(name, "availability", {{"online", availability.online}, {"reason", reason}});
}

void StatusCache::add_event(const Event& event) {
    const std::scoped_lock lock(mutex_);
    add_to_journal(event.device->name(), "event", payload::event_json(event));
}

void StatusCache::add_result(const CommandResult& result) {
    const std::scoped_lock lock(mutex_);
    add_to_journal(result.id.device, "command", payload::result_json(result));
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
    const auto found = devices_.find(device);
    return found == devices_.end() ? std::nullopt : std::optional(found->second.power);
}

payload::Json StatusCache::recent_energy(const DeviceSnapshot& snapshot) const {
    const std::scoped_lock lock(mutex_);
    const auto found = devices_.find(snapshot.device->name());
    // A reload may have changed the device since the snapshot was taken.
    if (found == devices_.end() || !found->second.device->same_as(*snapshot.device)) return payload::Json::object();
    return found->second.energy.to_json(snapshot, clock_);
}

payload::Json StatusCache::journal() const {
    const std::scoped_lock lock(mutex_);
    return journal_;
}

}  // namespace meterbridge::web
