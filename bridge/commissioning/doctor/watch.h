#pragma once

#include <deque>
#include <map>
#include <string>

#include "bridge/commissioning/doctor/counter.h"
#include "bridge/commissioning/finding.h"
#include "bridge/commissioning/sample.h"

namespace meterbridge::commissioning {

/// Runs the physics checks on a series of samples, in memory that does not grow with their number.
///
/// A meter's registers are not all read at the same instant, so a load that switches between two requests makes one
/// sample inconsistent. A check is therefore a fault only if it fails more often than it passes, and in more than a
/// third of the samples. Only the recent samples count, so a fault goes away soon after it has been put right. A check
/// keeps its result when the load is switched off. The check of the energy counter uses all samples.
class Watch {
public:
    static constexpr size_t recent_samples = 30;
    /// With fewer samples, one inconsistent sample can decide a check.
    static constexpr size_t min_samples = 3;

    void add(const Sample& sample);
    Findings findings() const;
    /// Whether the check of the energy counter has no result yet.
    bool waits_for_counter() const;

private:
    Findings merge_recent() const;

    std::deque<Findings> recent_;
    /// By check, its last merged result from a time with enough load.
    std::map<std::string, Finding> under_load_;
    CounterCheck counter_;
};

}  // namespace meterbridge::commissioning
