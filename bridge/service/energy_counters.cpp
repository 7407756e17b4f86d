#include "bridge/service/energy_counters.h"

#include <algorithm>
#include <utility>

#include "bridge/counters/computed_counters.h"
#include "bridge/counters/device_counters.h"

namespace meterbridge::service {

namespace {

using counters::SaveNeed;

/// How long readings wait for the store or the broker. After that they are published, with null totals.
constexpr Duration max_hold_time = 3s;
/// A stored reading that is this old is a little too low, but still shows a jump after a crash.
constexpr Duration routine_save_delay = 15min;
/// Keeps a meter that comes and goes from wearing the disk out.
constexpr Duration min_save_interval = 1min;

/// Null if the device has no counter.
std::unique_ptr<counters::Counters> make_counters(const config::DevicePtr& device, const WallClock& wall_clock) {
    if (const auto computed = std::dynamic_pointer_cast<const config::ComputedDevice>(device))
        return computed->counters.empty() ? nullptr
                                          : std::make_unique<counters::ComputedCounters>(computed, wall_clock);
    const auto meter = std::dynamic_pointer_cast<const config::BusDevice>(device);
    if (!meter || !meter->has_counters()) return nullptr;
    return std::make_unique<counters::DeviceCounters>(meter, wall_clock);
}

bool has_continuous_value(const config::Device& device, const std::string& point) {
    return std::ranges::any_of(device.continuous_counters(), [&](const model::CounterPoints& points) {
        return device.point(points.reading).name == point;
    });
}

}  // namespace

// ---- Where the offsets come from

void EnergyCounters::set_config(const config::ResolvedConfig& config) {
    std::map<std::string, std::map<std::string, uint64_t>> unsaved_offsets;
    for (auto place = entries_.begin(); place != entries_.end();) {
        auto& [name, entry] = *place;
        const auto successor = config.find_device(name);
        if (successor && successor->same_as(*entry.device)) {
            ++place;
            continue;
        }
        release(entry);
        publish_totals(entry);
        if (entry.has_readings) save(entry);
        others_[name] = stored_state(entry);
        unsaved_offsets[name] = std::move(entry.unsaved_offsets);
        place = entries_.erase(place);
    }
    for (const auto& [name, device] : config.devices) {
        auto made = entries_.contains(name) ? nullptr : make_counters(device, wall_clock_);
        if (!made) continue;
        auto& entry = entries_.emplace(name, Entry{device, std::move(made)}).first->second;
        entry.unsaved_offsets = std::move(unsaved_offsets[name]);
        if (const auto stored = others_.extract(name)) restore(entry, stored.mapped());
    }
}

void EnergyCounters::restore(Entry& entry, const StoredCounters& stored) {
    if (entry.offsets_known && !stored.offsets_known) return;
    entry.counters->restore(stored, !entry.offsets_known);
    entry.offsets_known |= stored.offsets_known;
}

void EnergyCounters::restore_from_store(const CountersByDevice& stored) {
    store_read_ = true;
    waits_for_store_ = false;
    for (const auto& [name, state] : stored) {
        if (const auto found = entries_.find(name); found != entries_.end()) {
            restore(found->second, state);
        } else if (auto& kept = others_[name]; !kept.offsets_known) {
            kept = state;
        }
    }
    for (auto& [name, entry] : entries_) {
        check_offsets_known(entry);
        if (entry.has_readings) save(entry);
    }
}

void EnergyCounters::restore_from_broker(const std::string& device, const BrokerState& state) {
    const auto found = entries_.find(device);
    if (found == entries_.end()) return;
    auto& entry = found->second;
    const bool were_known = entry.offsets_known;
    if (state.copy) restore(entry, *state.copy);
    entry.broker_totals = state.totals;
    if (entry.offsets_known) apply(entry, entry.counters->raise_to(state.totals));
    check_offsets_known(entry);
    if (!entry.offsets_known) return;
    if (were_known) return retain_copy(entry, stored_state(entry));  // the broker may have lost its copy
    save(entry);
}

void EnergyCounters::check_offsets_known(Entry& entry) {
    if (!entry.offsets_known && entry.broker_totals && !waits_for_store_) {
        entry.counters->continue_from(*entry.broker_totals);
        entry.offsets_known = true;
    }
    if (entry.offsets_known) release(entry);
}

// ---- Readings

void EnergyCounters::add(Reading reading) {
    const auto found = entries_.find(reading.device->name());
    if (found == entries_.end()) return callbacks_.publish(std::move(reading));
    auto& entry = found->second;
    const bool has_totals = !reading.device->continuous_counters().empty();
    if (!entry.offsets_known && has_totals && entry.counters->has_counters_in(reading.group)) {
        if (!entry.hold_until) entry.hold_until = clock_.now() + max_hold_time;
        if (clock_.now() < *entry.hold_until) {
            entry.held.push_back(std::move(reading));
            return wake_at(*entry.hold_until);
        }
        release(entry);
    }
    process(entry, std::move(reading));
}

void EnergyCounters::release(Entry& entry) {
    for (auto& reading : std::exchange(entry.held, {})) process(entry, std::move(reading));
}

void EnergyCounters::process(Entry& entry, Reading reading) {
    const bool has_totals = entry.counters->has_totals_in(reading.group);
    if (has_totals) publish_totals(entry);  // those of the previous reading, if the disk has still not answered
    // A computed device's counters are themselves continuous values, so they wait just as `totals` does.
    const bool is_certain = entry.offsets_known && entry.unsaved_offsets.empty();
    if (!is_certain) reading.net_energy.reset();
    const auto changes = entry.counters->filter(reading);
    entry.has_readings |= entry.counters->has_counters_in(reading.group);
    if (has_totals) entry.totals_due = {reading.time, reading.taken_at};
    callbacks_.publish(std::move(reading));
    apply(entry, changes);
    if (!has_totals) return;
    if (entry.unsaved_offsets.empty() || !store_read_) return publish_totals(entry);
    if (changes.save != SaveNeed::now) save(entry);  // the disk has failed before, so try it again
}

void EnergyCounters::apply(Entry& entry, const counters::CounterChanges& changes) {
    for (const auto& event : changes.events) callbacks_.on_event(event);
    for (const auto& point : changes.new_offsets) {
        if (has_continuous_value(*entry.device, point)) entry.unsaved_offsets[point] = last_save_number_ + 1;
    }
    if (changes.save == SaveNeed::now) return save(entry);
    if (changes.save == SaveNeed::none) return;
    const auto now = clock_.now();
    const auto soon = entry.saved_at ? std::max(now, *entry.saved_at + min_save_interval) : now;
    // On a whole minute, so that the routine saves of many devices share one transaction.
    const Instant routine = std::chrono::floor<std::chrono::minutes>(now + routine_save_delay);
    entry.save_at = std::min(entry.save_at, changes.save == SaveNeed::soon ? soon : routine);
    wake_at(entry.save_at);
    // The retained totals are about to become null. The broker, unlike the disk, can have the last value at once.
    if (changes.save == SaveNeed::soon && entry.save_at > now) retain_copy(entry, stored_state(entry));
}

void EnergyCounters::publish_totals(Entry& entry) const {
    const auto due = std::exchange(entry.totals_due, std::nullopt);
    if (!due) return;
    auto totals = entry.counters->totals(due->first, due->second, [&](const std::string& point) {
        return entry.offsets_known && !entry.unsaved_offsets.contains(point);
    });
    callbacks_.publish(std::move(totals));
}

void EnergyCounters::expect_jump(const CounterWrite& write) {
    const auto found = entries_.find(write.device->name());
    if (found == entries_.end()) return;
    release(found->second);  // these readings are from before the write
    found->second.counters->expect_jump(write.at);
    save(found->second);
}

void EnergyCounters::wall_clock_stepped(Duration step) {
    for (auto& [name, entry] : entries_) apply(entry, entry.counters->wall_clock_stepped(step));
}

// ---- Storing

StoredCounters EnergyCounters::stored_state(const Entry& entry) {
    auto state = entry.counters->stored_state();
    state.offsets_known = entry.offsets_known;
    return state;
}

void EnergyCounters::retain_copy(const Entry& entry, const StoredCounters& state) const {
    auto copy = state;
    std::erase_if(copy.baselines, [&](const auto& baseline) {
        return entry.device->find_point(baseline.first) && !has_continuous_value(*entry.device, baseline.first);
    });
    if (copy.offsets_known && !copy.baselines.empty()) callbacks_.retain_copy(entry.device->name(), copy);
}

void EnergyCounters::save(Entry& entry) {
    entry.save_at = Instant::max();
    auto state = stored_state(entry);
    if (state.baselines.empty()) return;
    entry.saved_at = clock_.now();
    entry.counters->mark_saved();
    const auto& name = entry.device->name();
    retain_copy(entry, state);
    if (!store_read_) return;  // writing now would replace offsets that nobody has seen
    std::function<void(bool)> done;
    const auto number = ++last_save_number_;
    if (!entry.unsaved_offsets.empty()) done = [this, name, number](bool stored) { on_saved(name, number, stored); };
    callbacks_.save(name, std::move(state), std::move(done));
}

void EnergyCounters::on_saved(const std::string& device, uint64_t number, bool stored) {
    const auto found = entries_.find(device);
    if (found == entries_.end()) return;
    auto& entry = found->second;
    if (stored) std::erase_if(entry.unsaved_offsets, [&](const auto& unsaved) { return unsaved.second <= number; });
    if (!stored || entry.unsaved_offsets.empty()) publish_totals(entry);
}

Instant EnergyCounters::step() {
    const auto now = clock_.now();
    if (now < next_step_at_) return next_step_at_;
    next_step_at_ = Instant::max();
    for (auto& [name, entry] : entries_) {
        if (entry.hold_until && now >= *entry.hold_until) release(entry);
        if (now >= entry.save_at) save(entry);
        if (entry.hold_until && !entry.held.empty()) wake_at(*entry.hold_until);
        wake_at(entry.save_at);
    }
    return next_step_at_;
}

void EnergyCounters::release_all() {
    for (auto& [name, entry] : entries_) {
        release(entry);
        publish_totals(entry);
    }
}

void EnergyCounters::save_all() {
    for (auto& [name, entry] : entries_) {
        if (entry.has_readings) save(entry);
    }
}

}  // namespace meterbridge::service
