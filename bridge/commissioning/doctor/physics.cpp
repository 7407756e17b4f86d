#include "bridge/commissioning/doctor/physics.h"

#include <map>
#include <string>

namespace meterbridge::commissioning {
namespace {

Verdict majority_verdict(size_t faults, size_t passes, size_t sample_count) {
    if (faults > passes && 3 * faults > sample_count) return Verdict::fault;
    return passes > 0 ? Verdict::ok : Verdict::unsure;
}

}  // namespace

Findings check_sample(const Sample& sample) {
    Findings findings;
    check_levels(sample, findings);
    check_powers(sample, findings);
    check_raw_points(sample, findings);
    check_quality(sample, findings);
    // Angles computed from wrongly decoded numbers would send the user to rewire a correct installation.
    if (count_decoding_faults(findings) == 0) check_transformers(sample, findings);
    return findings;
}

Findings check_samples(std::span<const Sample> samples) {
    Strings check_names;
    std::map<std::string, std::map<Verdict, Findings>> by_check;
    for (const auto& sample : samples) {
        for (auto& finding : check_sample(sample)) {
            if (!by_check.contains(finding.check)) check_names.push_back(finding.check);
            by_check[finding.check][finding.verdict].push_back(finding);
        }
    }
    Findings findings;
    for (const auto& check : check_names) {
        auto& by_verdict = by_check[check];
        const auto verdict =
            majority_verdict(by_verdict[Verdict::fault].size(), by_verdict[Verdict::ok].size(), samples.size());
        if (!by_verdict[verdict].empty()) findings.push_back(by_verdict[verdict].back());
    }
    check_counter(samples, findings);
    return findings;
}

}  // namespace meterbridge::commissioning
