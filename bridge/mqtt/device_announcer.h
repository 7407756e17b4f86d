#pragma once

#include <deque>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "bridge/mqtt/discovery.h"
#include "bridge/mqtt/outbox.h"

namespace meterbridge::mqtt {

/// Publishes each device's meta and discovery messages, one device at a time, as fast as the broker takes them.
class DeviceAnnouncer {
public:
    /// All three must outlive it.
    DeviceAnnouncer(Outbox& outbox, const Discovery& discovery, const ValueStore& values)
        : outbox_(outbox), discovery_(discovery), values_(values) {}

    /// Starts again from the first device.
    void announce_all(config::ConfigPtr config);
    /// Whether every discovery message gets the usual QoS from now on. Returns the previous setting.
    bool set_all_acknowledged(bool on) { return std::exchange(all_acknowledged_, on); }
    void stop();
    /// Announces the device's serial number and versions, if the reading shows them to be new.
    void on_reading(const Reading& reading);
    /// If the outbox wants more, gives it the next device's messages and returns true.
    bool feed_outbox();

    bool is_done() const { return to_announce_.empty() && outbox_.wants_bulk(); }
    /// Whether the configuration has this discovery topic. Until all are known, any topic may be one.
    bool is_announced(const std::string& topic) const;

private:
    Outbox& outbox_;
    const Discovery& discovery_;
    const ValueStore& values_;
    config::ConfigPtr config_;
    std::map<std::string, Nameplate> nameplates_;  ///< as announced, by the name of the device
    std::deque<std::string> to_announce_;          ///< the names of devices
    std::set<std::string> platforms_announced_;
    /// The hashes of the discovery topics, which are sorted once all are known. The topics themselves would take
    /// megabytes on a large site.
    std::vector<uint64_t> topic_hashes_;
    bool knows_all_topics_ = false;
    bool all_acknowledged_ = false;
};

}  // namespace meterbridge::mqtt
