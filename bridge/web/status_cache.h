#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>

#include "bridge/core/value_store.h"
#include "bridge/payload/json.h"
#include "bridge/web/power_history.h"
#include "bridge/web/recent_energy.h"

namespace meterbridge::web {

/// What the status page and the API show beside the current values: recent power, energy and events, and the bridge's
/// health. The main loop writes to it and the web thread reads it. Each call holds the lock only to copy a little, so
/// a slow HTTP client cannot delay a reading.
class StatusCache final : public ValueStore::Subscriber {
public:
    /// Subscribes to `values`.
    StatusCache(config::ConfigPtr config, ValueStore& values, const Clock& clock);
    StatusCache(const StatusCache&) = delete;
    ~StatusCache() override;

    /// Keeps the recent power and energy of unchanged devices.
    void set_config(config::ConfigPtr config);
    void set_health(Health health);
    void add_event(const Event& event);
    void add_result(const CommandResult& result);
    void on_reading(const Reading& reading) override;
    void on_availability(const Availability& availability) override;

    const Clock& clock() const { return clock_; }
    config::ConfigPtr config() const;
    Health health() const;
    std::optional<DeviceSnapshot> snapshot(const std::string& device) const { return values_.snapshot(device); }
    std::optional<PowerHistory> power(const std::string& device) const;
    payload::Json recent_energy(const DeviceSnapshot& snapshot) const;
    /// The body of /api/events: an array of recent events, command results and changes of availability, newest first.
    payload::Json journal() const;

private:
    struct DeviceEntry {
        config::DevicePtr device;
        PowerHistory power;
        RecentEnergy energy;
        bool online = true;  ///< starts true, so that a meter which answers from the start adds nothing to the journal
    };

    /// The caller must hold `mutex_`.
    void add_to_journal(const std::string& device, std::string_view kind, payload::Json detail);

    ValueStore& values_;
    const Clock& clock_;
    mutable std::mutex mutex_;
    config::ConfigPtr config_;
    Health health_;
    std::unordered_map<std::string, DeviceEntry> devices_;
    std::deque<payload::Json> journal_;
    uint64_t last_serial_ = 0;  ///< the `serial` of the newest journal entry
};

}  // namespace meterbridge::web
