#include "bridge/web/board.h"

#include <fmt/core.h>

#include "bridge/mapping/payloads.h"

namespace meterbridge {
namespace {

constexpr size_t journal_length = 100;

}  // namespace

void Board::set_site(const SitePtr& site) {
    const std::scoped_lock lock(mutex_);
    site_ = site;
    std::erase_if(entries_, [&](const auto& entry) {
        const auto successor = site->find_device(entry.first);
        return !successor || !successor->same_as(*entry.second.view.device);
    });
    for (const auto& [name, device] : site->devices) {
        if (entries_.contains(name)) continue;
        DeviceView view{device};
        view.readings.resize(device->profile->groups.size());
        entries_.emplace(name, Entry{std::move(view), PowerHistory(*device->profile)});
    }
}

void Board::set_health(Health health) {
    const std::scoped_lock lock(mutex_);
    health_ = std::move(health);
}

void Board::take(const Report& report) {
    const std::scoped_lock lock(mutex_);
    std::visit([this](const auto& news) { this->on(news); }, report);
}

Board::Entry* Board::entry_of(const DevicePtr& device) {
    const auto found = entries_.find(device->name());
    if (found == entries_.end()) return nullptr;
    // After a reload, an unchanged device is an equal copy if its bus was restarted.
    auto& known = found->second.view.device;
    if (known != device && known->same_as(*device)) known = device;
    return known == device ? &found->second : nullptr;
}

void Board::note(const std::string& device, std::string_view kind, const std::string& detail) {
    journal_.push_front(fmt::format(R"({{"serial":{},"time":"{}","device":{},"kind":"{}","detail":{}}})",
                                    ++last_serial_, format_utc(wall_now()), json_string(device), kind, detail));
    if (journal_.size() > journal_length) journal_.pop_back();
}

void Board::on(const Reading& reading) {
    auto* entry = entry_of(reading.device);
    if (!entry) return;
    entry->view.readings[reading.group] = std::make_shared<const Reading>(reading);
    entry->power.add(reading, steady_now());
}

void Board::on(const Availability& availability) {
    auto* entry = entry_of(availability.device);
    if (!entry) return;
    // That a meter answers from the start is no news.
    if (availability.online != entry->view.online.value_or(true)) {
        note(availability.device->name(), "availability",
             fmt::format(R"({{"online":{},"reason":{}}})", availability.online,
                         availability.online ? "null" : json_string(availability.reason)));
    }
    entry->view.online = availability.online;
    entry->view.reason = availability.reason;
}

void Board::on(const Event& event) { note(event.device->name(), "event", event_payload(event)); }

void Board::on(const LogUpdate& update) {
    for (const auto& event : update.events) on(event);
}

void Board::on(const Result& result) { note(result.ticket.device, "command", result_payload(result)); }

SitePtr Board::site() const {
    const std::scoped_lock lock(mutex_);
    return site_;
}

Health Board::health() const {
    const std::scoped_lock lock(mutex_);
    return health_;
}

std::optional<DeviceView> Board::view(const std::string& device) const {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(device);
    return found == entries_.end() ? std::nullopt : std::optional(found->second.view);
}

std::optional<PowerHistory> Board::power(const std::string& device) const {
    const std::scoped_lock lock(mutex_);
    const auto found = entries_.find(device);
    return found == entries_.end() ? std::nullopt : std::optional(found->second.power);
}

Strings Board::journal() const {
    const std::scoped_lock lock(mutex_);
    return {journal_.begin(), journal_.end()};
}

}  // namespace meterbridge
