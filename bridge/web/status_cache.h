#pragma once

#include <deque>
#include <mutex>

#include "bridge/web/power_history.h"

namespace meterbridge::web {

/// The latest that is known of a device.
struct DeviceView {
    config::DevicePtr device;
    std::optional<bool> online;  ///< nothing until it has answered or been given up
    std::string reason;
    std::vector<std::shared_ptr<const Reading>> readings;  ///< for each group; null until it has been read
};

/// What the web shows. The service writes to it and the web's thread reads it; each call holds the lock only to copy
/// a little, so no client can hold up a reading.
class StatusCache {
public:
    /// Keeps what it knows of the devices that are unchanged.
    void set_config(const config::ConfigPtr& config);
    void set_health(Health health);
    void take(const BusEvent& report);

    config::ConfigPtr config() const;
    Health health() const;
    std::optional<DeviceView> view(const std::string& device) const;
    std::optional<PowerHistory> power(const std::string& device) const;
    /// Recent events, commands and changes of availability, each as JSON, the newest first.
    Strings journal() const;

private:
    struct Entry {
        DeviceView view;
        PowerHistory power;
    };

    Entry* entry_of(const config::DevicePtr& device);
    void note(const std::string& device, std::string_view kind, const std::string& detail);
    void on(const Reading& reading);
    void on(const Availability& availability);
    void on(const Event& event);
    void on(const LogUpdate& update);
    void on(const CommandResult& result);
    void on(const BaselineUpdate&) {}
    void on(const BusHealth&) {}

    mutable std::mutex mutex_;
    config::ConfigPtr config_;
    Health health_;
    std::map<std::string, Entry> entries_;
    std::deque<std::string> journal_;
    uint64_t last_serial_ = 0;
};

}  // namespace meterbridge::web
