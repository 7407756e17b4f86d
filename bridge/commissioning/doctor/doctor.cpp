#include "bridge/commissioning/doctor/doctor.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

constexpr size_t fewest_samples = 3;

/// The profile with the other word order for its floats, its integers or both. Null if that changes nothing.
model::RegisterMapPtr with_words_exchanged(const model::RegisterMap& register_map, const modbus::Registers& registers,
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

bool is_decoding_fault(const Finding& finding) {
    return finding.verdict == Verdict::faulty && !finding.of_installation;
}

/// Whether `other` does away with a fault of `own`, and brings none.
bool is_improvement(const Findings& own, const Findings& other) {
    const auto is_new = [&](const Finding& finding) {
        return is_decoding_fault(finding) && verdict_on(own, finding.check) != Verdict::faulty;
    };
    const auto is_mended = [&](const Finding& finding) {
        const auto verdict = verdict_on(other, finding.check);
        // A counter that stands still is explained by a coarser step, though that cannot confirm it.
        return is_decoding_fault(finding) &&
               (verdict == Verdict::sound || (finding.check == counter_check && verdict == Verdict::unknown));
    };
    return std::ranges::none_of(other, is_new) && std::ranges::any_of(own, is_mended);
}

std::string describe_candidate(const Candidate& candidate) {
    const auto options = changed_options(*candidate.devices.front());
    return fmt::format("model: {}{}", candidate.model().name,
                       options.empty() ? "" : fmt::format(", options: {{{}}}", joined(options)));
}

}  // namespace

Findings check_meter_clock(const config::BusDevice& device, const modbus::Registers& registers, WallTime now) {
    const auto index = device.register_map->find_point("clock");
    if (!index) return {};
    const auto& point = device.register_map->points[*index];
    if (point.field.kind != model::Kind::time || registers.find(point.range).empty()) return {};
    const auto shown = model::to_text(model::Decoder(*device.register_map, registers).value(*index));
    const auto& layout = point.field.layout;
    const auto ahead =
        model::time_between(layout, model::format_meter_time(layout, now, device.zone()), shown, device.zone());
    const std::string set = point.write ? "set it with `meterbridge write clock now`, and keep it with clock_sync"
                                        : "set it on the meter's panel";
    Finding finding{"clock", Verdict::faulty, "it holds no valid time", set, true};
    if (!is_plausible(now)) {
        finding = {"clock", Verdict::unknown, "this machine does not know the time"};
    } else if (ahead) {
        const auto off = std::chrono::abs(*ahead);
        finding.detail = fmt::format("it shows {}, {} {} this machine", shown, off == 0s ? "0s" : format_duration(off),
                                     *ahead < 0s ? "behind" : "ahead of");
        if (off <= 2min) finding = {"clock", Verdict::sound, finding.detail};
        if (off > 2min && off < 15h && (off + 2min) % 30min <= 4min)
            finding.cure = "if it keeps another zone's time, name that as the device's timezone; else " + set;
    }
    return {finding};
}

Doctor::Doctor(config::BusDevicePtr device, RegisterCache& cache, model::Catalog& catalog, const Clock& clock)
    : device_(std::move(device)), cache_(cache), catalog_(catalog), clock_(clock), start_(clock.now()) {
    theories_.push_back({device_->register_map});
}

Findings Doctor::Theory::findings() const {
    Findings all{{"registers", Verdict::sound, "the meter gives those that were tried, from every group"}};
    if (!withheld.empty()) {
        const Strings first(withheld.begin(), withheld.begin() + std::min<ptrdiff_t>(3, std::ssize(withheld)));
        all[0] = {"registers", Verdict::faulty,
                  fmt::format("the meter does not give {}{}", joined(first), withheld.size() > 3 ? " and more" : ""),
                  "check the model; if it is right, these points stay null"};
    }
    std::ranges::move(check_watch(samples), std::back_inserter(all));
    return all;
}

void Doctor::begin() {
    const auto& register_map = *device_->register_map;
    if (const auto point = register_map.find_point("clock"); point && register_map.points[*point].readable) {
        cache_.gather(register_map, {*point});
        clock_findings_ = check_meter_clock(*device_, cache_.registers(), clock_.wall());
    }
    identified_ = cache_.holds(register_map, register_map.sure) || cache_.holds(register_map, register_map.likely) ||
                  (!register_map.sure && !register_map.likely);
    for (auto& other : other_choices(register_map, catalog_)) theories_.push_back({std::move(other)});
    for (auto& theory : theories_)
        theory.withheld = withheld_points(cache_, *theory.register_map, spot_checks(*theory.register_map));
    for (const std::string which : {"values", "floats", "integers"}) {
        auto other = with_words_exchanged(register_map, cache_.registers(), which != "integers", which != "floats");
        if (other) theories_.push_back({std::move(other), which, theories_.front().withheld});
    }
}

bool Doctor::observe() {
    if (sample_count() == 0) begin();
    cache_.refresh();
    std::optional<double> seconds;
    for (auto& theory : theories_) {
        cache_.gather(*theory.register_map, checked_points(*theory.register_map));
        if (cache_.failure()) return false;
        // One time for all, so that a watch which is just long enough for one theory is so for its rivals.
        if (!seconds) seconds = to_seconds(clock_.now() - start_);
        theory.samples.push_back(take_sample(*theory.register_map, cache_.registers(), *seconds));
    }
    return true;
}

bool Doctor::has_seen_enough() const {
    if (sample_count() < fewest_samples) return false;
    Findings findings;
    check_counter(theories_.front().samples, findings);
    return findings.empty() || findings.front().verdict != Verdict::unknown;
}

bool Doctor::name_cure(Findings& findings, const std::vector<Findings>& by_theory) const {
    const auto& own = theories_.front();
    const auto rank = [&](size_t i) {
        return std::tuple(count_decoding_faults(by_theory[i]),
                          SIZE_MAX - spot_checks(*theories_[i].register_map).size());
    };
    std::optional<size_t> best;
    for (size_t i = 1; i < theories_.size(); ++i) {
        // Leaving out points mends nothing, unless the meter lacks them.
        const bool hides = own.withheld.empty() &&
                           checked_points(*theories_[i].register_map).size() < checked_points(*own.register_map).size();
        // In the wrong word order some check or other passes by chance, so that theory must explain everything.
        const bool by_chance = !theories_[i].other_order.empty() && count_decoding_faults(by_theory[i]) > 0;
        if (!hides && !by_chance && is_improvement(by_theory[0], by_theory[i]) && (!best || rank(i) < rank(*best)))
            best = i;
    }
    if (!best) return false;
    const auto& theory = theories_[*best];
    const auto cure =
        theory.other_order.empty()
            ? fmt::format("set options: {{{}}}", joined(changed_options(*theory.register_map, own.register_map.get())))
            : fmt::format(
                  "the word order is wrong: with the words of its {} exchanged, all agrees. Change the meter's "
                  "word order, or word_order in a copy of the mapping",
                  theory.other_order);
    for (auto& finding : findings) {
        if (is_decoding_fault(finding) && verdict_on(by_theory[*best], finding.check) != Verdict::faulty)
            finding.cure = cure;
    }
    return count_decoding_faults(by_theory[*best]) == 0;
}

void Doctor::name_model(Findings& findings) {
    const auto candidates = recognise(cache_, catalog_);
    const auto is_own = [&](const model::RegisterMapPtr& register_map) {
        return register_map->model.name == device_->register_map->model.name &&
               std::ranges::none_of(register_map->model.options, [&](const model::Option& option) {
                   return option.separates &&
                          register_map->options.at(option.name) != device_->register_map->options.at(option.name);
               });
    };
    const auto has_own = [&](const Candidate& candidate) { return std::ranges::any_of(candidate.devices, is_own); };
    if (cache_.failure() || std::ranges::any_of(candidates, has_own)) return;
    if (candidates.empty() || candidates.front().certainty == Certainty::possible) {
        if (identified_) return;
        findings.insert(findings.begin(),
                        {"model", Verdict::unknown, "the meter is not recognised as this or any other model",
                         "compare the model with its nameplate"});
        return;
    }
    Strings names;
    for (const auto& candidate : candidates) names.push_back(candidate.model().name);
    // What a wrong model makes of the registers is of no interest.
    findings = {
        {"model", Verdict::faulty,
         fmt::format("the meter {} {}", candidates.front().certainty == Certainty::sure ? "says it is" : "reads like",
                     joined(names, " or ")),
         "set " + describe_candidate(candidates.front())}};
}

void Doctor::judge_options(Findings& findings, const std::vector<Findings>& by_theory) const {
    const auto& own = *device_->register_map;
    for (const auto& option : own.model.options) {
        Strings refuted;
        Strings open;
        for (size_t i = 1; i < theories_.size(); ++i) {
            const auto& other = *theories_[i].register_map;
            const auto value = other.options.at(option.name);
            if (value == own.options.at(option.name) || changed_options(other, &own).size() != 1) continue;
            const bool lesser = spot_checks(other).size() < spot_checks(own).size();
            (lesser || count_decoding_faults(by_theory[i]) > 0 ? refuted : open).push_back(model::to_text(value));
        }
        if (refuted.empty() && open.empty()) continue;
        const auto chosen = model::to_text(own.options.at(option.name));
        findings.push_back({"option " + option.name, open.empty() ? Verdict::sound : Verdict::unknown,
                            open.empty()
                                ? fmt::format("{} fits better than {}", chosen, joined(refuted, " or "))
                                : fmt::format("{} fits what was seen, but so does {}", chosen, joined(open, " or "))});
    }
}

Findings Doctor::conclude() {
    std::vector<Findings> by_theory;
    by_theory.reserve(theories_.size());
    for (const auto& theory : theories_) by_theory.push_back(theory.findings());
    auto findings = by_theory.front();
    const bool sound = count_decoding_faults(findings) == 0;
    if (sound) judge_options(findings, by_theory);
    std::ranges::copy(clock_findings_, std::back_inserter(findings));
    if (sound ? !identified_ : !name_cure(findings, by_theory)) name_model(findings);
    return findings;
}

}  // namespace meterbridge::commissioning
