#include "bridge/commissioning/doctor/watch.h"

#include <utility>
#include <vector>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

Verdict majority_verdict(size_t faults, size_t passes, size_t sample_count) {
    if (faults > passes && 3 * faults > sample_count) return Verdict::fault;
    return passes > 0 ? Verdict::ok : Verdict::unsure;
}

}  // namespace

void Watch::add(const Sample& sample) {
    if (recent_.size() == recent_samples) recent_.pop_front();
    recent_.push_back(check_sample(sample));
    counter_.add(sample);
    if (recent_.size() < min_samples) return;
    for (const auto& finding : merge_recent()) {
        if (!finding.needs_load) under_load_[finding.check] = finding;
    }
}

Findings Watch::merge_recent() const {
    Strings checks;
    std::map<std::string, std::map<Verdict, std::vector<const Finding*>>> by_check;
    for (const auto& of_sample : recent_) {
        for (const auto& finding : of_sample) {
            if (!by_check.contains(finding.check)) checks.push_back(finding.check);
            by_check[finding.check][finding.verdict].push_back(&finding);
        }
    }
    Findings merged;
    for (const auto& check : checks) {
        auto& by_verdict = by_check[check];
        const auto verdict =
            majority_verdict(by_verdict[Verdict::fault].size(), by_verdict[Verdict::ok].size(), recent_.size());
        if (!by_verdict[verdict].empty()) merged.push_back(*by_verdict[verdict].back());
    }
    return merged;
}

Findings Watch::findings() const {
    auto all = merge_recent();
    for (auto& finding : all) {
        const auto earlier = under_load_.find(finding.check);
        if (finding.needs_load && earlier != under_load_.end()) finding = earlier->second;
    }
    if (auto counter = counter_.finding()) all.push_back(std::move(*counter));
    return all;
}

bool Watch::waits_for_counter() const {
    const auto finding = counter_.finding();
    return finding && finding->verdict == Verdict::unsure;
}

}  // namespace meterbridge::commissioning
