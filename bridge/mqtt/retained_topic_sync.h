#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "bridge/core/value_store.h"
#include "bridge/mqtt/outbox.h"

namespace meterbridge::mqtt {

/// The retained messages that announce devices to a consumer such as Home Assistant. `name` is a device's name, or
/// `bridge` for the bridge itself.
struct Discovery {
    std::function<std::vector<RetainedMessage>(const config::ResolvedConfig&, const std::string& name)> messages;
    /// A topic filter that matches every message that any configuration may have announced for `name`.
    std::function<std::string(const config::ResolvedConfig&, const std::string& name)> filter;
};

/// Makes the broker's retained messages match the configuration, in two passes:
///
///   1. It publishes each device's meta and discovery messages, one device at a time, as fast as the broker takes them.
///   2. It subscribes briefly to each device's topics, so that the broker sends what it retains, and deletes the
///      messages that the configuration no longer has. Otherwise a removed point would stay in Home Assistant for ever.
class RetainedTopicSync {
public:
    RetainedTopicSync(MqttClient& client, Outbox& outbox, const ValueStore& values, Discovery discovery)
        : client_(client), outbox_(outbox), values_(values), discovery_(std::move(discovery)) {}

    /// Starts the first pass again.
    void publish_all(config::ConfigPtr config);
    /// Starts both passes again.
    void publish_all_and_remove_stale(config::ConfigPtr config);
    /// Deletes all retained messages of a device that the configuration no longer has.
    void remove_device(const std::string& name);
    void stop();

    /// If the outbox wants more, gives it the next device's messages and returns true.
    bool feed_outbox();
    /// Carries the second pass on. Returns when to call it again.
    Instant remove_stale(Instant now);
    /// Takes the topic of a retained message that the broker has sent.
    void on_retained(const std::string& topic);

private:
    struct Subscription {
        Instant ends_at;
        Strings filters;
    };

    void check_device(const std::string& name, Instant now);
    bool is_wanted(const std::string& topic) const;

    MqttClient& client_;
    Outbox& outbox_;
    const ValueStore& values_;
    Discovery discovery_;
    config::ConfigPtr config_;
    std::deque<std::string> to_publish_;  ///< names that await the first pass
    std::deque<std::string> to_check_;    ///< names that await the second pass
    Instant next_check_at_;
    std::deque<Subscription> subscriptions_;
    /// The hashes of the discovery topics that should exist. The topics themselves would take megabytes on a large
    /// site.
    std::vector<uint64_t> wanted_topics_;
    bool collecting_wanted_topics_ = false;  ///< then `wanted_topics_` is incomplete, and not sorted yet
};

}  // namespace meterbridge::mqtt
