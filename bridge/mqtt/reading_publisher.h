#pragma once

#include <functional>
#include <map>

#include "bridge/core/alarm_summary.h"
#include "bridge/core/value_store.h"
#include "bridge/mqtt/change_filter.h"
#include "bridge/mqtt/reading_messages.h"

namespace meterbridge::mqtt {

/// Turns readings into messages, as each device's `publish` rules say.
class ReadingPublisher {
public:
    using Publish = std::function<void(const Reading&, ReadingMessages)>;

    /// `values` and `clock` must outlive it.
    ReadingPublisher(config::ConfigPtr config, const ValueStore& values, const Clock& clock, Publish publish);

    /// Returns the names of the devices whose rules have changed. Their current readings need to be repeated.
    Strings set_config(config::ConfigPtr config);

    void add(const Reading& reading);
    /// Has the group's next reading published even if nothing has changed, because someone waits for it.
    void publish_next(const std::string& device, size_t group);
    /// All messages for the group's current reading. Empty if there is none.
    ReadingMessages repeat(const std::string& device, size_t group);

    /// Publishes the readings that have been held back until their heartbeat. Returns when to call it again.
    Instant step();

private:
    /// What is kept for a device that does not have the default rules.
    struct DeviceState {
        config::DevicePtr device;
        std::vector<ChangeFilter> filters;  ///< for each group
        /// For the device's JSON: each group's last published reading, if any.
        std::vector<std::optional<Reading>> published;
        std::optional<AlarmSummary> alarm;
    };

    ReadingMessages make_messages(const Reading& reading);
    void add_value_messages(ReadingMessages& messages, const Reading& reading, const std::vector<size_t>& places,
                            const DeviceState& state) const;
    std::string topic(const config::Device& device, const std::string& ending) const;
    std::shared_ptr<const Reading> current_reading(const std::string& device, size_t group) const;

    config::ConfigPtr config_;
    const ValueStore& values_;
    const Clock& clock_;
    Publish publish_;
    std::map<std::string, DeviceState> states_;
    Instant next_step_at_ = Instant::max();
};

}  // namespace meterbridge::mqtt
