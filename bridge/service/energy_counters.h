#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <unordered_map>

#include "bridge/counters/counters.h"

namespace meterbridge::service {

/// Stands between the devices and the ValueStore. It passes each reading through its device's counters, adds the
/// reading of `totals`, and keeps the counters' offsets safe: in the store, and in a copy that the broker retains.
///
/// A continuous value is published only when its offset is certain. That is so once the store or the broker has given
/// the device's earlier offsets, or both have turned out to have none; and after a jump, once the new offset is on the
/// disk. Only the main loop calls it.
class EnergyCounters {
public:
    struct Callbacks {
        std::function<void(Reading)> publish;
        std::function<void(const Event&)> on_event;
        /// `done` is empty unless the caller waits for the disk. It must be called on the main loop.
        std::function<void(const std::string& device, StoredCounters, std::function<void(bool stored)> done)> save;
        std::function<void(const std::string& device, const StoredCounters&)> retain_copy;
    };
    /// What the broker retains for a device.
    struct BrokerState {
        std::optional<StoredCounters> copy;
        std::map<std::string, double> totals;
    };

    EnergyCounters(const WallClock& wall_clock, Callbacks callbacks)
        : wall_clock_(wall_clock), clock_(wall_clock.clock()), callbacks_(std::move(callbacks)) {}

    void set_config(const config::ResolvedConfig& config);
    /// The store has been read, at the start or later.
    void restore_from_store(const CountersByDevice& stored);
    /// The store cannot be opened, but there is none to wait for.
    void store_is_absent() { waits_for_store_ = false; }
    void restore_from_broker(const std::string& device, const BrokerState& state);

    void add(Reading reading);
    void expect_jump(const CounterWrite& write);
    void wall_clock_stepped(Duration step);

    /// Does what is due, and returns when to call it again.
    Instant step();
    /// Publishes the readings that are held back. Call it before a reload or a stop.
    void release_all();
    void save_all();

private:
    struct Entry {
        config::DevicePtr device;
        std::unique_ptr<counters::Counters> counters;
        bool offsets_known = false;
        std::optional<std::map<std::string, double>> broker_totals;  ///< empty until the broker has answered

        /// Until the offsets are known, readings wait briefly, so that the first one is checked against the earlier
        /// ones.
        std::deque<Reading> held;
        std::optional<Instant> hold_until;

        /// The counters whose offset is not on the disk yet, and the number of the first save that has it.
        std::map<std::string, uint64_t> unsaved_offsets;
        std::optional<std::pair<WallTime, Instant>> totals_due;  ///< the time of a reading that waits for that save
        bool has_readings = false;
        Instant save_at = Instant::max();
        std::optional<Instant> saved_at;
    };

    static void restore(Entry& entry, const StoredCounters& stored);
    void check_offsets_known(Entry& entry);
    void release(Entry& entry);
    void process(Entry& entry, Reading reading);
    void apply(Entry& entry, const counters::CounterChanges& changes);
    void publish_totals(Entry& entry) const;
    static StoredCounters stored_state(const Entry& entry);
    void retain_copy(const Entry& entry, const StoredCounters& state) const;
    void save(Entry& entry);
    void on_saved(const std::string& device, uint64_t number, bool stored);
    void wake_at(Instant time) { next_step_at_ = std::min(next_step_at_, time); }

    const WallClock& wall_clock_;
    const Clock& clock_;
    Callbacks callbacks_;
    std::unordered_map<std::string, Entry> entries_;  ///< the configured devices that have counters, by name
    CountersByDevice others_;                         ///< what is stored for other names, which a reload may bring back
    bool store_read_ = false;
    bool waits_for_store_ = true;
    uint64_t last_save_number_ = 0;
    Instant next_step_at_ = Instant::max();
};

}  // namespace meterbridge::service
