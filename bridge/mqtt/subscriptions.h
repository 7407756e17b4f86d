#pragma once

#include <set>

#include "bridge/config/resolved_config.h"
#include "bridge/mqtt/client.h"

namespace meterbridge::mqtt {

/// The subscriptions that last for the whole connection. Those that the broker refuses are tried again now and then.
class Subscriptions {
public:
    explicit Subscriptions(MqttClient& client) : client_(client) {}

    /// Call it for each new connection, before `update`.
    void connected(const BrokerLimits& limits, bool retain_as_published);
    /// Subscribes to what the configuration needs, and unsubscribes from what it no longer needs.
    void update(const config::ResolvedConfig& config);
    /// Subscribes to the commands once more, so that the broker replays those that it retains.
    void renew_commands();

    void on_answer(const SubscriptionAnswered& answer, Instant now);
    /// Returns when to call it again.
    Instant step(Instant now);

private:
    void subscribe(const std::string& filter);

    MqttClient& client_;
    bool has_wildcards_ = true;
    bool retain_as_published_ = false;
    std::set<std::string> commands_;
    std::set<std::string> all_;  ///< including `commands_`
    std::set<std::string> refused_;
    int retries_ = 0;
    Instant retry_at_ = Instant::max();
};

}  // namespace meterbridge::mqtt
