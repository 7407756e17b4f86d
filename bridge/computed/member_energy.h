#pragma once

#include "bridge/computed/counter_lag.h"
#include "bridge/computed/source_readings.h"
#include "bridge/config/computed_device.h"

namespace meterbridge::computed {

/// Follows the meters of one sum, and adds up their continuous values: each one's import minus its export.
class MemberEnergy {
public:
    MemberEnergy(const config::ComputedDevice& device, Instant now);

    /// The groups to pass to `add`: the members' totals, and their powers.
    std::vector<GroupKey> keys() const;
    void add(const ReadingPtr& reading);
    void on_offline(const std::string& device);

    SourceReadings& readings() { return readings_; }
    /// Null while any counter is unknown or stale.
    std::shared_ptr<const NetEnergy> net_energy(Instant now);

private:
    struct Counter {
        size_t index = 0;   ///< in the meter's `continuous_counters()`
        int direction = 1;  ///< 1 for import, -1 for export
        CounterLag lag;
        std::optional<double> offset;  ///< at the last net energy
        bool was_null = false;         ///< since then
        /// Since when the meter has given its other counter, but not this one.
        std::optional<Instant> null_alone_since;
    };
    struct Member {
        config::BusDevicePtr meter;
        int factor = 1;
        std::vector<Counter> counters;
        std::vector<size_t> power_points;  ///< its three phases, or else its total; all are in one group
        std::optional<double> watts;
        bool was_offline = false;  ///< since the last net energy

        std::optional<size_t> power_group() const {
            return power_points.empty() ? std::nullopt : std::optional(meter->point(power_points[0]).group);
        }
    };

    static void add_power(Member& member, const Reading& reading);
    void add_totals(Member& member, const Reading& reading) const;
    int direction_of_power() const;

    std::string device_name_;
    std::map<std::string, Member> members_;
    SourceReadings readings_;
    std::string last_members_;  ///< see NetEnergy::members
    int last_direction_ = 0;    ///< of the power, at the last net energy
};

}  // namespace meterbridge::computed
