#pragma once

#include <deque>
#include <memory>
#include <set>

#include "bridge/mqtt/device_announcer.h"
#include "bridge/mqtt/publication_record.h"
#include "bridge/mqtt/retained_bridge.h"
#include "bridge/mqtt/retained_device.h"
#include "bridge/mqtt/retained_reader.h"

namespace meterbridge::mqtt {

/// Deletes the retained messages that this bridge has published and no longer has. Otherwise a removed point would stay
/// in Home Assistant for ever.
///
/// It checks one device after another: it reads what the broker retains for the device, deletes what is stale, and
/// reads again until nothing stale is left. Only then is the device marked as cleared, so a crash cannot orphan a
/// topic.
///
/// It deletes only messages that have the form of its own, and only for a device that is provably this bridge's:
///
/// - The PublicationRecord has the device, or this bridge's last `bridge/info` lists it.
/// - Or the broker has a bridge's meta or discovery message for it, and either the record shows that this bridge has
///   cleared the device before, or the bridge is taking over.
///
/// If another bridge uses the prefix too, a device is deleted only if that bridge's `bridge/info` shows that it has no
/// device of that name.
///
/// A bridge **takes over** when it starts without a record, after an upgrade or the loss of its store, and finds no
/// sign that its prefix is another bridge's. The record then has the name `+` until all leftovers have been found.
class StaleTopicCleaner {
public:
    /// All must outlive it.
    struct Parts {
        RetainedReader& reader;
        Outbox& outbox;
        const DeviceAnnouncer& announcer;
        const Discovery& discovery;
        const ValueStore& values;
        PublicationRecord& record;
        const Clock& clock;
    };

    /// `on_live_entities_deleted` is called if the bridge must announce its devices again.
    StaleTopicCleaner(Parts parts, std::string instance, std::function<void()> on_live_entities_deleted)
        : parts_(parts),
          instance_(std::move(instance)),
          on_live_entities_deleted_(std::move(on_live_entities_deleted)) {}

    /// Call it on connecting, before anything is published. Without `retain`, all that the bridge has ever retained is
    /// stale.
    void connected(config::ConfigPtr config, const Connected& connection, bool retain);
    /// Call it on a reload, before anything is published.
    void set_config(config::ConfigPtr config);
    /// The store has opened late, so the record has grown. All devices are checked again.
    void on_record_restored();
    void stop();
    /// The broker retains an availability for this name.
    void on_device_seen(const std::string& name);
    /// Another bridge has just published its health under the same prefix.
    void on_other_bridge_seen() { other_bridge_seen_at_ = parts_.clock.now(); }
    /// Returns when to call it again.
    Instant step(Instant now);

private:
    /// One device's check, over all of its rounds.
    struct Check {
        DeviceTopics topics;
        std::set<uint64_t> deleted;  ///< the hashes of the topics that earlier rounds have deleted
    };
    /// What one round has found.
    struct Findings {
        RetainedDevice device;
        RetainedBridge bridge;
        Strings stale_entities;
    };

    DeviceTopics current_topics(const std::string& name) const;
    bool is_configured(const DeviceTopics& topics) const;
    bool has_no_counters(const DeviceTopics& topics) const;
    bool is_taking_over() const { return parts_.record.is_published(current_topics("+"), broker_); }
    bool shares_prefix() const;
    void record_configured_devices();
    void add_check(const DeviceTopics& topics);
    /// Reads retained messages. The callbacks are not called after `stop` or `set_config`.
    void read(RetainedReader::Query query);
    void on_predecessor_read(const RetainedBridge& predecessor, bool had_record);
    bool was_this_bridge(const RetainedBridge& predecessor) const;
    void find_leftovers();

    /// The topics that carry the device's readings now, such as `state/live`.
    std::set<std::string> current_reading_topics(const DeviceTopics& topics) const;
    Strings reading_filters(const DeviceTopics& topics) const;
    void start_round(Check check);
    void add_finding(Findings& findings, const DeviceTopics& topics, const IncomingMessage& message) const;
    bool may_be_another_bridges(const DeviceTopics& topics, const RetainedBridge& bridge) const;
    bool is_proven(const DeviceTopics& topics, const Findings& findings);
    void finish_round(Check check, const Findings& findings);
    Strings stale_readings(const DeviceTopics& topics, const RetainedDevice& device) const;

    Parts parts_;
    std::string instance_;
    std::function<void()> on_live_entities_deleted_;
    config::ConfigPtr config_;  ///< null while stopped
    std::string broker_;
    bool retain_ = true;
    bool can_check_ = true;  ///< the broker has retained messages and wildcards
    uint64_t starts_ = 0;
    std::deque<Check> to_check_;
    std::set<DeviceTopics> added_;  ///< to `to_check_`, since the start
    size_t open_reads_ = 0;
    bool awaits_predecessor_ = false;
    bool knows_last_devices_ = false;  ///< the broker had a `bridge/info`
    Instant other_bridge_seen_at_ = Instant::min();
    Instant next_check_at_;
};

}  // namespace meterbridge::mqtt
