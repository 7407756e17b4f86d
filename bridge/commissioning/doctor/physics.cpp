#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {

Findings check_sample(const Sample& sample) {
    Findings findings;
    check_ratios(sample, findings);
    check_levels(sample, findings);
    check_powers(sample, findings);
    check_raw_points(sample, findings);
    check_quality(sample, findings);
    // Angles computed from wrongly decoded numbers would send the user to rewire a correct installation.
    if (count_decoding_faults(findings) == 0) check_transformers(sample, findings);
    return findings;
}

}  // namespace meterbridge::commissioning
