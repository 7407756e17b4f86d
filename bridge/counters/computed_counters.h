#pragma once

#include <array>

#include "bridge/config/computed_device.h"
#include "bridge/counters/counters.h"
#include "bridge/counters/daily_energy.h"

namespace meterbridge::counters {

/// The import and export counters of a computed device. They book each change of its members' net energy: a rise as
/// import, and a fall as export.
///
/// The members' counters step at different moments, so the net energy wobbles even if nothing flows. If every wobble
/// were booked, both counters would rise for ever. So a change is booked at once only in the direction of the last
/// one. A change in the other direction waits until it is more than the members can have left uncounted, and is then
/// booked whole.
class ComputedCounters final : public Counters {
public:
    ComputedCounters(config::ComputedDevicePtr device, const WallClock& wall_clock);

    void restore(const StoredCounters& stored, bool replace) override;
    CounterChanges raise_to(const PublishedTotals& published) override;
    void continue_from(const PublishedTotals& published) override { raise_to(published); }

    bool has_counters_in(size_t group) const override;
    bool has_totals_in(size_t group) const override { return has_counters_in(group); }

    /// Fills in the values of an `energy` reading from its `net_energy`.
    CounterChanges filter(Reading& reading) override;
    CounterChanges wall_clock_stepped(Duration step) override;

    Reading totals(WallTime time, Instant at, const MayPublish& may_publish) const override;
    StoredCounters stored_state() const override;
    void mark_saved() override;

private:
    struct Total {
        double value = 0;
        double saved_value = 0;
        std::optional<Midnight> midnight;
        bool saw_midnight = false;  ///< `midnight` was found since the counters were restored
    };

    const std::string& name_of(size_t direction) const;
    void start_again(const NetEnergy& energy, CounterChanges& changes);
    void book(const NetEnergy& energy);
    void note_day(const std::array<double, 2>& before, const Reading& reading, CounterChanges& changes);

    config::ComputedDevicePtr device_;
    const WallClock& wall_clock_;
    std::array<Total, 2> totals_;  ///< import and export
    std::string members_;          ///< see NetEnergy; empty until the first reading or `restore`
    double booked_ = 0;            ///< the net energy up to which changes have been booked
    std::optional<Timestamp> counted_at_;
    int direction_ = 0;  ///< of the last booking: 1 for import, -1 for export, and 0 if there has been none
    /// The most that was uncounted at any time since the last booking.
    double uncounted_rise_ = 0;
    double uncounted_fall_ = 0;
    bool is_current_ = false;
    bool has_started_again_ = false;
    bool had_time_service_ = false;  ///< before the restart
    StoredCounters other_state_;     ///< what a meter of this name has left
};

}  // namespace meterbridge::counters
