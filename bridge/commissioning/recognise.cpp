#include "bridge/commissioning/recognise.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "bridge/commissioning/doctor/physics.h"

namespace meterbridge::commissioning {
namespace {

constexpr size_t max_combinations = 24;
constexpr int64_t max_boards = 16;

/// How well a profile describes a unit.
struct Fit {
    model::RegisterMapPtr register_map;
    bool sure = false;
    size_t withheld = 0;
    size_t faults = 0;
    size_t successes = 0;
    size_t evidence = 0;  ///< values that are not zero: some meters answer any address with zeros

    auto flaws() const { return std::tuple(!sure, withheld, faults); }
    Certainty certainty() const {
        const bool flawless = withheld == 0 && faults == 0 && (register_map->sure || register_map->likely);
        return sure ? Certainty::sure : flawless ? Certainty::likely : Certainty::possible;
    }
};

model::RegisterMapPtr with_options(const model::RegisterMap& register_map, const model::Options& options,
                                   model::Catalog& catalog) {
    model::OptionChoices choices;
    for (const auto& [name, value] : options) {
        if (model::is_known(value)) choices.push_back({name, model::to_text(value), {}});
    }
    yaml::Problems ignored;  // a combination that the mapping does not allow is no candidate
    return catalog.register_map(register_map.model.name, choices, ignored);
}

/// The profile once for each value of the option that sets devices apart, if there is one.
std::vector<model::RegisterMapPtr> each_board(const model::RegisterMapPtr& register_map, model::Catalog& catalog) {
    const auto option = std::ranges::find_if(register_map->model.options, &model::Option::separates);
    if (option == register_map->model.options.end()) return {register_map};
    auto values = option->values;
    for (auto board = option->min; option->values.empty() && board <= std::min(option->max, option->min + max_boards);
         ++board)
        values.push_back(std::to_string(board));
    std::vector<model::RegisterMapPtr> boards;
    for (const auto& value : values) {
        auto options = register_map->options;
        options[option->name] = value;
        if (auto board = with_options(*register_map, options, catalog)) boards.push_back(std::move(board));
    }
    return boards;
}

std::optional<Fit> measure_fit(RegisterCache& cache, const model::RegisterMapPtr& register_map) {
    Fit fit{register_map, cache.holds(*register_map, register_map->sure)};
    const bool declared = register_map->sure || register_map->likely;
    if (declared && !fit.sure && !cache.holds(*register_map, register_map->likely)) return std::nullopt;
    const auto points = spot_checks(*register_map);
    if (!declared && (points.empty() || !cache.gather(*register_map, {points.front()}).empty())) return std::nullopt;
    fit.withheld = withheld_points(cache, *register_map, points).size();
    const auto findings = check_sample(take_sample(*register_map, cache.registers()));
    fit.faults = count_decoding_faults(findings);
    fit.successes = static_cast<size_t>(std::ranges::count(findings, Verdict::sound, &Finding::verdict));
    // A mapping that does not say how to know its meter has only physics to speak for it, or if it measures
    // nothing, only the addresses that answer.
    const size_t wanted = checked_points(*register_map).empty() ? 0 : 3;
    if (!declared && (fit.withheld > 0 || fit.faults > 0 || fit.successes < wanted)) return std::nullopt;
    const model::Decoder decoder(*register_map, cache.registers());
    fit.evidence = static_cast<size_t>(std::ranges::count_if(points, [&](size_t point) {
        return register_map->points[point].range.count > 0 && model::number_in(decoder.value(point)).value_or(0) != 0;
    }));
    return fit;
}

/// The defaults stand unless other options have fewer flaws, or more points that the meter turns out to fill.
std::optional<Fit> best_options(RegisterCache& cache, const model::RegisterMapPtr& usual, model::Catalog& catalog) {
    auto best = measure_fit(cache, usual);
    for (const auto& register_map : other_choices(*usual, catalog)) {
        const bool flawless = best && best->withheld == 0 && best->faults == 0;
        if (flawless && register_map->points.size() <= best->register_map->points.size()) continue;
        const auto fit = measure_fit(cache, register_map);
        if (!fit) continue;
        const bool fuller = best && fit->flaws() == best->flaws() &&
                            register_map->points.size() > best->register_map->points.size() &&
                            fit->evidence > best->evidence;
        // Faults do not count as mended by leaving out the points that show them.
        const bool hides = best && fit->withheld == best->withheld && fit->successes <= best->successes;
        if (!best || fuller || (fit->flaws() < best->flaws() && !hides)) best = fit;
    }
    return best;
}

}  // namespace

std::vector<model::RegisterMapPtr> other_choices(const model::RegisterMap& register_map, model::Catalog& catalog) {
    std::vector<model::Options> combinations{register_map.options};
    for (const auto& option : register_map.model.options) {
        if (option.separates) continue;
        const size_t bases = combinations.size() * option.values.size() <= max_combinations ? combinations.size() : 1;
        for (size_t base = 0; base < bases; ++base) {
            for (const auto& value : option.values) {
                if (model::Value(value) == register_map.options.at(option.name)) continue;
                auto combination = combinations[base];
                combinations.push_back(std::move(combination));
                combinations.back()[option.name] = value;
            }
        }
    }
    std::vector<model::RegisterMapPtr> others;
    for (const auto& options : std::span(combinations).subspan(1)) {
        if (auto other = with_options(register_map, options, catalog)) others.push_back(std::move(other));
    }
    std::ranges::stable_sort(
        others, {}, [&](const model::RegisterMapPtr& other) { return changed_options(*other, &register_map).size(); });
    return others;
}

Strings changed_options(const model::RegisterMap& register_map, const model::RegisterMap* from) {
    Strings changes;
    for (const auto& option : register_map.model.options) {
        const auto& value = register_map.options.at(option.name);
        if (value != (from ? from->options.at(option.name) : option.fallback))
            changes.push_back(fmt::format("{}: {}", option.name, model::to_text(value)));
    }
    return changes;
}

std::vector<size_t> spot_checks(const model::RegisterMap& register_map) {
    auto points = checked_points(register_map);
    for (const auto& group : register_map.groups) {
        std::vector<size_t> plain;
        std::ranges::copy_if(group.points, std::back_inserter(plain), [&](size_t point) {
            return !register_map.points[point].optional && register_map.points[point].range.count > 0;
        });
        if (plain.empty()) continue;
        const auto [lowest, highest] =
            std::ranges::minmax(plain, {}, [&](size_t point) { return register_map.points[point].range; });
        for (const auto point : {lowest, highest}) {
            if (std::ranges::count(points, point) == 0) points.push_back(point);
        }
    }
    return points;
}

Strings withheld_points(RegisterCache& cache, const model::RegisterMap& register_map,
                        const std::vector<size_t>& points) {
    Strings names;
    for (const auto point : cache.gather(register_map, points)) {
        if (!register_map.points[point].optional) names.push_back(register_map.points[point].name);
    }
    return names;
}

std::vector<Candidate> recognise(RegisterCache& cache, model::Catalog& catalog) {
    std::vector<model::RegisterMapPtr> models;
    yaml::Problems ignored;  // the caller has reported faulty mappings
    for (const auto& name : catalog.names()) {
        if (auto register_map = catalog.register_map(name, {}, ignored)) models.push_back(std::move(register_map));
    }
    // A unit that has told its name is not asked for other models' registers any further.
    std::vector<model::RegisterMapPtr> named;
    std::ranges::copy_if(models, std::back_inserter(named), [&](const model::RegisterMapPtr& register_map) {
        return cache.holds(*register_map, register_map->sure);
    });

    std::vector<std::pair<Fit, Candidate>> found;
    for (const auto& usual : named.empty() ? models : named) {
        const auto earlier = found.size();
        for (const auto& board : each_board(usual, catalog)) {
            const auto fit = best_options(cache, board, catalog);
            if (!fit) continue;
            if (found.size() == earlier) found.emplace_back(*fit, Candidate{{}, fit->certainty()});
            found.back().second.devices.push_back(fit->register_map);
        }
    }
    // Of models that share a register map, the one that explains the most with the fewest points.
    std::ranges::stable_sort(found, {}, [](const auto& entry) {
        const Fit& fit = entry.first;
        return std::tuple(fit.certainty(), fit.flaws(), SIZE_MAX - fit.evidence, fit.register_map->points.size());
    });
    std::vector<Candidate> candidates;
    for (const auto& entry : found) {
        if (entry.second.certainty == found.front().second.certainty) candidates.push_back(entry.second);
    }
    return candidates;
}

}  // namespace meterbridge::commissioning
