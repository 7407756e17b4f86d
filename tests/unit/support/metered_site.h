#pragma once

#include <cmath>

#include "tests/unit/support/simulated_site.h"

namespace meterbridge::fake {

/// A SimulatedSite whose meters count the power that a test lets flow through them.
class MeteredSite : public SimulatedSite {
public:
    struct Flow {
        double step = 0.001;          ///< the kWh in which the counters rise
        Duration update_period = 0s;  ///< how often the meter updates its counters
        double imported = 0;
        double exported = 0;
        double watts = 0;
        double opposed_watts = 0;  ///< what one phase imports and another exports, beyond `watts`
        Instant updated_at;
    };

    using SimulatedSite::SimulatedSite;

    /// Runs for `time`, in which the meters count their flows.
    void flow_for(Duration time) {
        constexpr Duration tick = 5s;
        for (const auto end = now() + time; now() < end; run_for(tick)) {
            for (auto& [device, flow] : flows) show(device, flow);
            for (auto& [device, flow] : flows) {
                flow.imported += (std::max(flow.watts, 0.0) + flow.opposed_watts) * to_seconds(tick) / 3.6e6;
                flow.exported += (std::max(-flow.watts, 0.0) + flow.opposed_watts) * to_seconds(tick) / 3.6e6;
            }
        }
    }

    /// Lets no more power flow, and runs until the bridge has read the final counts.
    void rest() {
        for (auto& [device, flow] : flows) flow.watts = flow.opposed_watts = 0;
        flow_for(3min);
    }

    std::map<std::string, Flow> flows;  ///< by device

private:
    void set_if_present(const std::string& device, const std::string& point, double value) {
        if (meter(device).register_map().find_point(point)) set_meter_value(device, point, value);
    }

    void show(const std::string& device, Flow& flow) {
        set_if_present(device, "active_power", flow.watts);
        set_if_present(device, "active_power_l1", flow.watts);
        set_if_present(device, "active_power_l2", flow.opposed_watts);
        set_if_present(device, "active_power_l3", -flow.opposed_watts);
        if (now() < flow.updated_at + flow.update_period) return;
        flow.updated_at = now();
        const auto counted = [&](double energy) { return std::floor(energy / flow.step + 1e-6) * flow.step; };
        set_if_present(device, "active_energy_import", counted(flow.imported));
        set_if_present(device, "active_energy_export", counted(flow.exported));
    }
};

}  // namespace meterbridge::fake
