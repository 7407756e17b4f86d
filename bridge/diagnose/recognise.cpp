#include "bridge/diagnose/recognise.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "bridge/diagnose/physics.h"

namespace meterbridge {
namespace {

constexpr size_t most_combinations = 24;
constexpr int64_t most_boards = 16;

/// How well a profile describes a unit.
struct Fit {
    ProfilePtr profile;
    bool sure = false;
    size_t withheld = 0;
    size_t faults = 0;
    size_t successes = 0;
    size_t evidence = 0;  ///< values that are not zero: some meters answer any address with zeros

    auto flaws() const { return std::tuple(!sure, withheld, faults); }
    Certainty certainty() const {
        const bool flawless = withheld == 0 && faults == 0 && (profile->sure || profile->likely);
        return sure ? Certainty::sure : flawless ? Certainty::likely : Certainty::possible;
    }
};

ProfilePtr with_options(const Profile& profile, const Options& options, Catalog& catalog) {
    OptionChoices choices;
    for (const auto& [name, value] : options) {
        if (is_known(value)) choices.push_back({name, to_text(value), {}});
    }
    Problems ignored;  // a combination that the mapping does not allow is no candidate
    return catalog.profile(profile.model.name, choices, ignored);
}

/// The profile once for each value of the option that sets devices apart, if there is one.
std::vector<ProfilePtr> each_board(const ProfilePtr& profile, Catalog& catalog) {
    const auto option = std::ranges::find_if(profile->model.options, &Option::separates);
    if (option == profile->model.options.end()) return {profile};
    auto values = option->values;
    for (auto board = option->least;
         option->values.empty() && board <= std::min(option->most, option->least + most_boards); ++board)
        values.push_back(std::to_string(board));
    std::vector<ProfilePtr> boards;
    for (const auto& value : values) {
        auto options = profile->options;
        options[option->name] = value;
        if (auto board = with_options(*profile, options, catalog)) boards.push_back(std::move(board));
    }
    return boards;
}

std::optional<Fit> measure_fit(Survey& survey, const ProfilePtr& profile) {
    Fit fit{profile, survey.holds(*profile, profile->sure)};
    const bool declared = profile->sure || profile->likely;
    if (declared && !fit.sure && !survey.holds(*profile, profile->likely)) return std::nullopt;
    const auto points = spot_checks(*profile);
    if (!declared && (points.empty() || !survey.gather(*profile, {points.front()}).empty())) return std::nullopt;
    fit.withheld = withheld_points(survey, *profile, points).size();
    const auto findings = check_sample(take_sample(*profile, survey.registers()));
    fit.faults = count_decoding_faults(findings);
    fit.successes = static_cast<size_t>(std::ranges::count(findings, Verdict::sound, &Finding::verdict));
    // A mapping that does not say how to know its meter has only physics to speak for it, or if it measures
    // nothing, only the addresses that answer.
    const size_t wanted = checked_points(*profile).empty() ? 0 : 3;
    if (!declared && (fit.withheld > 0 || fit.faults > 0 || fit.successes < wanted)) return std::nullopt;
    const Decoder decoder(*profile, survey.registers());
    fit.evidence = static_cast<size_t>(std::ranges::count_if(points, [&](size_t point) {
        return profile->points[point].extent.count > 0 && number_in(decoder.value(point)).value_or(0) != 0;
    }));
    return fit;
}

/// The defaults stand unless other options have fewer flaws, or more points that the meter turns out to fill.
std::optional<Fit> best_options(Survey& survey, const ProfilePtr& usual, Catalog& catalog) {
    auto best = measure_fit(survey, usual);
    for (const auto& profile : other_choices(*usual, catalog)) {
        const bool flawless = best && best->withheld == 0 && best->faults == 0;
        if (flawless && profile->points.size() <= best->profile->points.size()) continue;
        const auto fit = measure_fit(survey, profile);
        if (!fit) continue;
        const bool fuller = best && fit->flaws() == best->flaws() &&
                            profile->points.size() > best->profile->points.size() && fit->evidence > best->evidence;
        // Faults do not count as mended by leaving out the points that show them.
        const bool hides = best && fit->withheld == best->withheld && fit->successes <= best->successes;
        if (!best || fuller || (fit->flaws() < best->flaws() && !hides)) best = fit;
    }
    return best;
}

}  // namespace

std::vector<ProfilePtr> other_choices(const Profile& profile, Catalog& catalog) {
    std::vector<Options> combinations{profile.options};
    for (const auto& option : profile.model.options) {
        if (option.separates) continue;
        const size_t bases = combinations.size() * option.values.size() <= most_combinations ? combinations.size() : 1;
        for (size_t base = 0; base < bases; ++base) {
            for (const auto& value : option.values) {
                if (Value(value) == profile.options.at(option.name)) continue;
                auto combination = combinations[base];
                combinations.push_back(std::move(combination));
                combinations.back()[option.name] = value;
            }
        }
    }
    std::vector<ProfilePtr> others;
    for (const auto& options : std::span(combinations).subspan(1)) {
        if (auto other = with_options(profile, options, catalog)) others.push_back(std::move(other));
    }
    std::ranges::stable_sort(others, {},
                             [&](const ProfilePtr& other) { return changed_options(*other, &profile).size(); });
    return others;
}

Strings changed_options(const Profile& profile, const Profile* from) {
    Strings changes;
    for (const auto& option : profile.model.options) {
        const auto& value = profile.options.at(option.name);
        if (value != (from ? from->options.at(option.name) : option.fallback))
            changes.push_back(fmt::format("{}: {}", option.name, to_text(value)));
    }
    return changes;
}

std::vector<size_t> spot_checks(const Profile& profile) {
    auto points = checked_points(profile);
    for (const auto& group : profile.groups) {
        std::vector<size_t> plain;
        std::ranges::copy_if(group.points, std::back_inserter(plain), [&](size_t point) {
            return !profile.points[point].optional && profile.points[point].extent.count > 0;
        });
        if (plain.empty()) continue;
        const auto [lowest, highest] =
            std::ranges::minmax(plain, {}, [&](size_t point) { return profile.points[point].extent; });
        for (const auto point : {lowest, highest}) {
            if (std::ranges::count(points, point) == 0) points.push_back(point);
        }
    }
    return points;
}

Strings withheld_points(Survey& survey, const Profile& profile, const std::vector<size_t>& points) {
    Strings names;
    for (const auto point : survey.gather(profile, points)) {
        if (!profile.points[point].optional) names.push_back(profile.points[point].name);
    }
    return names;
}

std::vector<Candidate> recognise(Survey& survey, Catalog& catalog) {
    std::vector<ProfilePtr> models;
    Problems ignored;  // the caller has reported faulty mappings
    for (const auto& name : catalog.names()) {
        if (auto profile = catalog.profile(name, {}, ignored)) models.push_back(std::move(profile));
    }
    // A unit that has told its name is not asked for other models' registers any further.
    std::vector<ProfilePtr> named;
    std::ranges::copy_if(models, std::back_inserter(named),
                         [&](const ProfilePtr& profile) { return survey.holds(*profile, profile->sure); });

    std::vector<std::pair<Fit, Candidate>> found;
    for (const auto& usual : named.empty() ? models : named) {
        const auto earlier = found.size();
        for (const auto& board : each_board(usual, catalog)) {
            const auto fit = best_options(survey, board, catalog);
            if (!fit) continue;
            if (found.size() == earlier) found.emplace_back(*fit, Candidate{{}, fit->certainty()});
            found.back().second.devices.push_back(fit->profile);
        }
    }
    // Of models that share a register map, the one that explains the most with the fewest points.
    std::ranges::stable_sort(found, {}, [](const auto& entry) {
        const Fit& fit = entry.first;
        return std::tuple(fit.certainty(), fit.flaws(), SIZE_MAX - fit.evidence, fit.profile->points.size());
    });
    std::vector<Candidate> candidates;
    for (const auto& entry : found) {
        if (entry.second.certainty == found.front().second.certainty) candidates.push_back(entry.second);
    }
    return candidates;
}

}  // namespace meterbridge
