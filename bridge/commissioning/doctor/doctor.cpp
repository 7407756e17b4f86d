#include "bridge/commissioning/doctor/doctor.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "bridge/commissioning/doctor/meter_clock.h"
#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

constexpr size_t min_samples = 3;

/// A copy of `register_map` with the opposite word order for its floats, its integers or both. Null if the checks use
/// no such point of two or more registers.
model::RegisterMapPtr with_words_swapped(const model::RegisterMap& register_map, const modbus::Registers& registers,
                                         bool floats, bool integers) {
    const model::Decoder decoder(register_map, registers);
    auto changed = std::make_shared<model::RegisterMap>(register_map);
    bool any = false;
    for (const auto index : register_map.with_dependencies(checked_points(register_map))) {
        auto& field = changed->points[index].field;
        if (field.words < 2 || !(field.is_float ? floats : integers)) continue;
        const bool low_first = model::to_text(field.word_order.evaluate(decoder.lookup())) == "low_first";
        field.word_order = *model::Expression::parse(low_first ? "'high_first'" : "'low_first'", {});
        any = true;
    }
    return any ? changed : nullptr;
}

std::optional<Verdict> verdict_on(const Findings& findings, const std::string& check) {
    const auto found = std::ranges::find(findings, check, &Finding::check);
    return found == findings.end() ? std::nullopt : std::optional(found->verdict);
}

/// Whether `other` fixes a decoding fault of `own` without adding a new one.
bool is_improvement(const Findings& configured, const Findings& other) {
    const auto is_new = [&](const Finding& finding) {
        return is_decoding_fault(finding) && verdict_on(configured, finding.check) != Verdict::fault;
    };
    const auto is_fixed = [&](const Finding& finding) {
        const auto verdict = verdict_on(other, finding.check);
        // A counter that stands still is explained by a coarser unit, such as MWh instead of kWh. With that unit the
        // check is only "unsure", as the counter is not yet due to move, but that counts as a fix.
        return is_decoding_fault(finding) &&
               (verdict == Verdict::ok || (finding.check == counter_check && verdict == Verdict::unsure));
    };
    return std::ranges::none_of(other, is_new) && std::ranges::any_of(configured, is_fixed);
}

std::string describe_candidate(const Candidate& candidate) {
    const auto options = changed_options(*candidate.devices.front());
    return fmt::format("model: {}{}", candidate.model().name,
                       options.empty() ? "" : fmt::format(", options: {{{}}}", joined(options)));
}

}  // namespace

Doctor::Doctor(config::BusDevicePtr device, RegisterCache& cache, model::Catalog& catalog, const Clock& clock)
    : device_(std::move(device)), cache_(cache), catalog_(catalog), clock_(clock), start_(clock.now()) {
    hypotheses_.push_back({device_->unfitted_map});
}

Findings Doctor::Hypothesis::findings() const {
    Findings all{{"registers", Verdict::ok, "the meter gives those that were tried, from every group"}};
    if (!unreadable.empty()) {
        const Strings first(unreadable.begin(), unreadable.begin() + std::min<ptrdiff_t>(3, std::ssize(unreadable)));
        all[0] = {"registers", Verdict::fault,
                  fmt::format("the meter does not give {}{}", joined(first), unreadable.size() > 3 ? " and more" : ""),
                  "check the model; if it is right, these points stay null"};
    }
    std::ranges::move(check_samples(samples), std::back_inserter(all));
    return all;
}

void Doctor::begin() {
    const auto& register_map = *device_->unfitted_map;
    if (const auto point = register_map.find_point("clock"); point && register_map.points[*point].readable) {
        cache_.read_points(register_map, {*point});
        clock_findings_ = check_meter_clock(*device_, cache_.registers(), clock_.wall());
    }
    identified_ = cache_.evaluate(register_map, register_map.sure) ||
                  cache_.evaluate(register_map, register_map.likely) || (!register_map.sure && !register_map.likely);
    for (auto& other : with_other_options(register_map, catalog_)) hypotheses_.push_back({std::move(other)});
    for (auto& hypothesis : hypotheses_)
        hypothesis.unreadable =
            unreadable_points(cache_, *hypothesis.register_map, spot_check_points(*hypothesis.register_map));
    for (const std::string which : {"values", "floats", "integers"}) {
        auto other = with_words_swapped(register_map, cache_.registers(), which != "integers", which != "floats");
        if (other) hypotheses_.push_back({std::move(other), which, hypotheses_.front().unreadable});
    }
}

bool Doctor::observe() {
    if (sample_count() == 0) begin();
    cache_.clear();
    std::optional<double> seconds;
    for (auto& hypothesis : hypotheses_) {
        cache_.read_points(*hypothesis.register_map, checked_points(*hypothesis.register_map));
        if (cache_.failure()) return false;
        // All hypotheses get the same time. Otherwise a watch could be just long enough to judge one but not another.
        if (!seconds) seconds = to_seconds(clock_.now() - start_);
        hypothesis.samples.push_back(take_sample(*hypothesis.register_map, cache_.registers(), *seconds));
        hypothesis.samples.back().reversed_phases = device_->settings.fit.reverse.numbers;
    }
    return true;
}

bool Doctor::has_seen_enough() const {
    if (sample_count() < min_samples) return false;
    Findings findings;
    check_counter(hypotheses_.front().samples, findings);
    return findings.empty() || findings.front().verdict != Verdict::unsure;
}

std::optional<size_t> Doctor::best_alternative(const std::vector<Findings>& by_hypothesis) const {
    const auto& configured = hypotheses_.front();
    // Fewest faults first, then most points.
    const auto rank = [&](size_t i) {
        return std::tuple(count_decoding_faults(by_hypothesis[i]),
                          SIZE_MAX - spot_check_points(*hypotheses_[i].register_map).size());
    };
    std::optional<size_t> best;
    for (size_t i = 1; i < hypotheses_.size(); ++i) {
        // Leaving out the points that show a fault is no fix, unless the meter really lacks points.
        const bool hides_points = configured.unreadable.empty() && checked_points(*hypotheses_[i].register_map).size() <
                                                                       checked_points(*configured.register_map).size();
        // With the wrong word order, some check may pass by chance. So another word order must fix every fault.
        const bool by_chance = !hypotheses_[i].swapped_words.empty() && count_decoding_faults(by_hypothesis[i]) > 0;
        if (!hides_points && !by_chance && is_improvement(by_hypothesis[0], by_hypothesis[i]) &&
            (!best || rank(i) < rank(*best)))
            best = i;
    }
    return best;
}

bool Doctor::suggest_fix(Findings& findings, const std::vector<Findings>& by_hypothesis) const {
    const auto best = best_alternative(by_hypothesis);
    if (!best) return false;
    const auto& configured = hypotheses_.front();
    const auto& hypothesis = hypotheses_[*best];
    const auto advice =
        hypothesis.swapped_words.empty()
            ? fmt::format("set options: {{{}}}",
                          joined(changed_options(*hypothesis.register_map, configured.register_map.get())))
            : fmt::format(
                  "the word order is wrong: with the words of its {} exchanged, all agrees. Change the meter's "
                  "word order, or word_order in the mapping, or in one that `extends` it",
                  hypothesis.swapped_words);
    for (auto& finding : findings) {
        if (is_decoding_fault(finding) && verdict_on(by_hypothesis[*best], finding.check) != Verdict::fault)
            finding.advice = advice;
    }
    return count_decoding_faults(by_hypothesis[*best]) == 0;
}

void Doctor::check_model(Findings& findings) {
    if (!candidates_) {
        auto found = recognise(cache_, catalog_);
        if (cache_.failure()) return;
        candidates_ = std::move(found);
    }
    const auto& candidates = *candidates_;
    // The configured model, and on a meter with several boards also the configured board.
    const auto is_configured = [&](const model::RegisterMapPtr& register_map) {
        return register_map->model.name == device_->unfitted_map->model.identified_as &&
               std::ranges::none_of(register_map->model.options, [&](const model::Option& option) {
                   const auto configured = device_->unfitted_map->options.find(option.name);
                   return option.selects_device && configured != device_->unfitted_map->options.end() &&
                          register_map->options.at(option.name) != configured->second;
               });
    };
    const auto has_configured = [&](const Candidate& candidate) {
        return std::ranges::any_of(candidate.devices, is_configured);
    };
    if (std::ranges::any_of(candidates, has_configured)) return;
    if (candidates.empty() || candidates.front().certainty == Certainty::possible) {
        if (identified_) return;
        findings.insert(findings.begin(),
                        {"model", Verdict::unsure, "the meter is not recognised as this or any other model",
                         "compare the model with its nameplate"});
        return;
    }
    Strings names;
    for (const auto& candidate : candidates) names.push_back(candidate.model().name);
    // The other findings come from decoding with the wrong model, so drop them.
    findings = {
        {"model", Verdict::fault,
         fmt::format("the meter {} {}", candidates.front().certainty == Certainty::sure ? "says it is" : "reads like",
                     joined(names, " or ")),
         "set " + describe_candidate(candidates.front())}};
}

void Doctor::check_options(Findings& findings, const std::vector<Findings>& by_hypothesis) const {
    const auto& configured = *device_->unfitted_map;
    for (const auto& option : configured.model.options) {
        Strings ruled_out;
        Strings also_fitting;
        for (size_t i = 1; i < hypotheses_.size(); ++i) {
            const auto& other = *hypotheses_[i].register_map;
            const auto value = other.options.at(option.name);
            if (value == configured.options.at(option.name) || changed_options(other, &configured).size() != 1)
                continue;
            const bool has_fewer_points = spot_check_points(other).size() < spot_check_points(configured).size();
            if (has_fewer_points || count_decoding_faults(by_hypothesis[i]) > 0) {
                ruled_out.push_back(model::to_text(value));
            } else {
                also_fitting.push_back(model::to_text(value));
            }
        }
        if (ruled_out.empty() && also_fitting.empty()) continue;
        const auto chosen = model::to_text(configured.options.at(option.name));
        findings.push_back(
            {"option " + option.name, also_fitting.empty() ? Verdict::ok : Verdict::unsure,
             also_fitting.empty()
                 ? fmt::format("{} fits better than {}", chosen, joined(ruled_out, " or "))
                 : fmt::format("{} fits what was seen, but so does {}", chosen, joined(also_fitting, " or "))});
    }
}

Findings Doctor::conclude() {
    std::vector<Findings> by_hypothesis;
    by_hypothesis.reserve(hypotheses_.size());
    for (const auto& hypothesis : hypotheses_) by_hypothesis.push_back(hypothesis.findings());
    auto findings = by_hypothesis.front();
    const bool decodes_well = count_decoding_faults(findings) == 0;
    if (decodes_well) check_options(findings, by_hypothesis);
    std::ranges::copy(clock_findings_, std::back_inserter(findings));
    if (decodes_well) {
        if (!identified_) check_model(findings);
    } else {
        const bool fixes_all = suggest_fix(findings, by_hypothesis);
        if (!fixes_all) check_model(findings);
    }
    return findings;
}

}  // namespace meterbridge::commissioning
