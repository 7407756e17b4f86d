#pragma once

#include <deque>
#include <functional>
#include <map>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/mqtt/outbox.h"

namespace meterbridge::mqtt {

/// What another module has retained on the broker for each device, and for the bridge under the name `bridge`.
struct Discovery {
    std::function<std::vector<RetainedMessage>(const config::ResolvedConfig&, const std::string& name)> announce;
    /// Matches all that any configuration may have announced for that name.
    std::function<std::string(const config::ResolvedConfig&, const std::string& name)> filter;
};

/// Publishes each device's meta and discovery, a device at a time as the broker takes them. Then it reads back what
/// the broker retains for each, and clears what the configuration no longer has.
class RetainedTopicSync {
public:
    RetainedTopicSync(MqttClient& broker, Outbox& outbox, Discovery discovery)
        : broker_(broker), outbox_(outbox), discovery_(std::move(discovery)) {}

    /// Starts over. With `remove_stale`, also the reading back.
    void announce(config::ConfigPtr config, bool remove_stale);
    void disconnected();
    /// Gives the outbox more, if it wants some. Whether it did.
    bool feed();
    void tick(Instant now);

    /// A device that the broker knows and the configuration does not.
    void clear_device(const std::string& name);
    void on_retained(const std::string& topic);

private:
    Strings filters_for(const std::string& name) const;
    bool is_wanted(const std::string& topic) const;

    MqttClient& broker_;
    Outbox& outbox_;
    Discovery discovery_;
    config::ConfigPtr config_;
    std::deque<std::string> to_announce_;
    std::deque<std::string> to_sweep_;
    std::vector<uint64_t> announced_;  ///< hashes of topics; sorted unless `listing_`
    bool listing_ = false;
    std::deque<std::pair<Instant, Strings>> listening_;
};

}  // namespace meterbridge::mqtt
