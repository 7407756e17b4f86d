#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "bridge/core/events.h"

namespace meterbridge {

/// The latest value of one point.
struct CurrentValue {
    model::Value value;            ///< unknown (`null`) if the point was never read, or if its last poll failed
    std::optional<WallTime> time;  ///< of that poll; empty if there has been none
};

/// The latest that is known of one device. It is a copy that never changes, so any thread may keep it.
struct DeviceSnapshot {
    config::DevicePtr device;
    std::optional<bool> online;  ///< empty until the device has either answered or been declared offline
    std::string offline_reason;
    std::vector<std::shared_ptr<const Reading>> readings;  ///< one for each group; null until the group has been read
    std::set<size_t> groups_from_outage;                   ///< those whose reading came while the device was offline

    CurrentValue value(size_t point) const;
};

/// The one place that holds every device's current values. The main loop writes to it, and whatever shows or forwards
/// values (MQTT, the status page) subscribes to it.
class ValueStore {
public:
    /// Is called on the main loop, after the store has been updated.
    class Subscriber {
    public:
        virtual ~Subscriber() = default;
        virtual void on_reading(const Reading& reading) = 0;
        virtual void on_availability(const Availability& availability) = 0;
    };

    // Only the main loop may call these.

    void subscribe(Subscriber& subscriber) { subscribers_.push_back(&subscriber); }
    void unsubscribe(Subscriber& subscriber) { std::erase(subscribers_, &subscriber); }
    /// Keeps the values of unchanged devices. A device whose settings changed starts with none, as its old values might
    /// be wrong under the new settings.
    void set_config(const config::ResolvedConfig& config);
    /// Both ignore a device that is not in the configuration, or no longer has the same settings.
    void update(Reading reading);
    void update(const Availability& availability);
    /// Dates the current readings by the wall clock as it is now.
    void correct_times(const Clock& clock);

    // Any thread may call these.

    /// Empty if there is no such device.
    std::optional<DeviceSnapshot> snapshot(const std::string& device) const;
    size_t count_online() const;

private:
    struct Entry : DeviceSnapshot {
        /// The device as an earlier configuration had it, if a part that has outlived a reload still reports that one.
        config::DevicePtr earlier_device;
    };

    DeviceSnapshot* find(const config::DevicePtr& device);

    std::vector<Subscriber*> subscribers_;
    mutable std::mutex mutex_;
    std::unordered_map<std::string, Entry> devices_;
    size_t online_count_ = 0;
};

}  // namespace meterbridge
