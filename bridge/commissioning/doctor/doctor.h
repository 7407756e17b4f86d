#pragma once

#include <span>

#include "bridge/commissioning/recognise.h"

namespace meterbridge::commissioning {

/// Holds one device's readings against physics. To name a cure, it decodes the same registers under the model's other
/// options and in the other word order, and sees which of them physics agrees with.
class Doctor {
public:
    Doctor(config::BusDevicePtr device, RegisterCache& cache, model::Catalog& catalog, const Clock& clock);

    /// Takes one more sample. False if the meter can no longer be read; the survey says why.
    bool observe();
    /// Whether watching for longer would tell no more.
    bool has_seen_enough() const;
    size_t sample_count() const { return theories_.front().samples.size(); }
    /// Needs a sample. If there are faults that no option mends, it asks the meter which model it is.
    Findings conclude();

private:
    /// One way to decode the meter. The first is the user's.
    struct Theory {
        model::RegisterMapPtr register_map;
        std::string other_order;  ///< if it is the user's with some words exchanged: in which values
        Strings withheld;
        std::vector<Sample> samples;

        Findings findings() const;
    };

    void begin();
    bool name_cure(Findings& findings, const std::vector<Findings>& by_theory) const;
    void name_model(Findings& findings);
    void judge_options(Findings& findings, const std::vector<Findings>& by_theory) const;

    config::BusDevicePtr device_;
    RegisterCache& cache_;
    model::Catalog& catalog_;
    const Clock& clock_;
    Instant start_;
    std::vector<Theory> theories_;
    Findings clock_findings_;
    bool identified_ = false;
};

/// The meter's clock in `registers`, against the time at which they were read. Nothing if it has none.
Findings check_meter_clock(const config::BusDevice& device, const modbus::Registers& registers, WallTime now);

}  // namespace meterbridge::commissioning
