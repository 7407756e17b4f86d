#pragma once

#include <functional>

#include "bridge/core/device_state.h"

namespace meterbridge::mqtt {

/// Remembers every device that this bridge has ever published, and under which prefixes. It is kept in the store, so
/// the bridge can still find a device's retained topics after a crash, or after the prefix has changed.
class PublicationRecord {
public:
    /// `save` gets the entries that have changed.
    explicit PublicationRecord(std::function<void(Publications)> save) : save_(std::move(save)) {}

    /// Takes what the store holds, even if that could be read only after devices were published.
    void restore(const Publications& stored);
    /// Records that these are being published. A device's earlier reading topics are kept.
    void add(const Publications& published);
    void mark_cleared(const DeviceTopics& topics, const std::string& broker);

    const Publications& entries() const { return entries_; }
    /// Whether the bridge has published the device, and has not deleted its topics from that broker since.
    bool is_published(const DeviceTopics& topics, const std::string& broker) const;
    /// Whether this bridge has ever called itself so.
    bool has_instance(const std::string& instance) const;

private:
    std::function<void(Publications)> save_;
    Publications entries_;
};

}  // namespace meterbridge::mqtt
