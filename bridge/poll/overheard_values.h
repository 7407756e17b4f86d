#pragma once

#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "bridge/core/events.h"
#include "bridge/modbus/traffic_decoder.h"

namespace meterbridge::poll {

/// The values of one meter, as far as another master reads them. The class does no I/O.
///
/// A point's registers must all come in one reply, so the halves of a 32-bit value are never from different moments.
/// So must its sign, if that has a register of its own. They expire after three times the interval at which the master
/// asks for them, or after the device's `max_age`.
///
/// Settings are the points that others are decoded with, such as a CT ratio or a number of decimals. A master may read
/// them only when it starts. Such a setting lasts until it is written, or until `forget`. If the master reads a setting
/// about as often as a value, the setting may change at any time, so the value waits until the setting has been read
/// again and found unchanged.
class OverheardValues {
public:
    /// What a reply or a write has done.
    struct Effect {
        bool has_points = false;        ///< it held registers of this model
        bool moves_counters = false;    ///< it may have reset the counters, or changed a ratio
        std::vector<size_t> disproved;  ///< the points of `assume` that no longer count
    };

    explicit OverheardValues(config::BusDevicePtr device);

    /// Takes over the same device from a new configuration.
    void carry_on_as(config::BusDevicePtr device) { device_ = std::move(device); }

    /// `exchange` is with this meter, or is a broadcast.
    Effect add(const modbus::OverheardExchange& exchange);
    /// Forgets all values, but not how often the master asks for them.
    void forget();

    Reading reading(size_t group, Instant now, WallTime time) const;
    /// Whether any register of the group has been heard since `time`.
    bool has_news(size_t group, Instant time) const { return group_heard_at_[group] > time; }
    /// The shortest time for which any of the current values stays valid. Empty if none will expire.
    std::optional<Duration> shortest_lifetime(Instant now) const;
    /// The settings that are neither heard nor assumed, although values that need them are heard.
    std::vector<size_t> missing_settings(Instant now) const;

private:
    struct Sample {
        modbus::Words words;
        Instant at;
    };

    struct Gap {
        Duration length;
        Instant ended_at;
    };

    /// A point that the master asks for.
    struct AskedPoint {
        std::optional<Sample> current;
        std::optional<Sample> waiting;  ///< for its settings to be read again
        Instant asked_at;
        std::vector<Gap> gaps;  ///< between the last few requests

        void drop_samples() {
            current.reset();
            waiting.reset();
        }
        /// The master asks again at `until`.
        void add_gap(Instant until);
        /// Empty if the master has asked only once.
        std::optional<Duration> interval() const;
    };

    const model::Point& point(size_t index) const { return device_->register_map->points[index]; }
    /// `range` in the table that the point is in, if the meter answers both read functions alike.
    modbus::RegisterRange in_table_of(size_t index, modbus::RegisterRange range) const;
    bool is_setting(size_t index) const;
    Duration lifetime(size_t index, const AskedPoint& asked) const;
    const Sample* valid_sample(size_t index, Instant now) const;
    /// Calls `use` with a decoder for this point. Returns when the oldest of the point's registers was heard, leaving
    /// aside those of settings.
    std::optional<Instant> decode(size_t index, Instant now,
                                  const std::function<void(const model::Decoder&)>& use) const;
    /// As heard, or else as assumed.
    model::Value decode_setting(size_t index, Instant now) const;

    Effect add_read(const modbus::OverheardExchange& exchange);
    Effect add_write(const modbus::OverheardExchange& exchange);
    void add_setting(size_t index, Sample sample, Effect& effect);
    void release_waiting_values();
    void forget_values_that_need(size_t setting);
    /// Whether the write may change the registers of this point.
    bool changes(const modbus::Request& write, size_t index) const;

    config::BusDevicePtr device_;
    std::vector<size_t> settings_;  ///< sorted
    std::map<size_t, model::Value> assumed_;
    std::map<size_t, AskedPoint> asked_;  ///< by point
    std::vector<Instant> group_heard_at_;
};

}  // namespace meterbridge::poll
