#include "bridge/model/fit/selection.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>

#include "bridge/model/totals.h"

namespace meterbridge::model {
namespace {

bool matches(const NamePattern& pattern, const std::string& name) {
    return fnmatch(pattern.text.c_str(), name.c_str(), 0) == 0;
}

/// A group is chosen only by its full name. Otherwise `*energy` would choose all of the group `energy`.
bool names_group(const std::vector<NamePattern>& patterns, const std::string& group) {
    return std::ranges::find(patterns, group, &NamePattern::text) != patterns.end();
}

bool names_point(const std::vector<NamePattern>& patterns, const std::string& point) {
    return std::ranges::any_of(patterns, [&](const NamePattern& pattern) { return matches(pattern, point); });
}

bool names_totals(const RegisterMap& register_map, const std::vector<NamePattern>& patterns) {
    const auto& totals = register_map.totals;
    return !totals.counters.empty() && names_group(patterns, totals.all_groups.back().name);
}

const Point& total_point(const RegisterMap& register_map, size_t index) {
    return register_map.totals.points[index - register_map.points.size()];
}

/// A name that matches nothing is probably mistyped. A pattern may well be shared by several models.
void check_patterns(const RegisterMap& register_map, const std::vector<NamePattern>& patterns,
                    yaml::Problems& problems) {
    Strings names;
    for (const auto* points : {&register_map.points, &register_map.totals.points}) {
        for (const auto& point : *points) {
            if (!point.hidden) names.push_back(point.name);
        }
    }
    const auto& model = register_map.model.name;
    for (const auto& pattern : patterns) {
        const auto is_match = [&](const std::string& name) { return matches(pattern, name); };
        const bool is_group = register_map.find_group(pattern.text) || names_totals(register_map, {pattern});
        if (is_group || std::ranges::any_of(names, is_match)) continue;
        if (pattern.text.find_first_of("*?[") == std::string::npos) {
            problems.error(pattern.where, fmt::format("{} has no point {}; {}", model, in_quotes(pattern.text),
                                                      suggest(pattern.text, names)));
        } else {
            problems.warning(pattern.where, fmt::format("{0} matches no point of {1}; see `meterbridge models {1}`",
                                                        in_quotes(pattern.text), model));
        }
    }
}

/// The counters that `only` asks for by the name of their continuous value or of today's.
std::set<size_t> counters_behind_totals(const RegisterMap& register_map, const std::vector<NamePattern>& only) {
    std::set<size_t> counters;
    for (const auto& points : register_map.totals.counters) {
        if (names_totals(register_map, only) || names_point(only, total_point(register_map, points.continuous).name) ||
            names_point(only, total_point(register_map, points.today).name))
            counters.insert(points.reading);
    }
    return counters;
}

/// Today's energy can be left out by itself. The continuous value cannot, because Home Assistant's counters read it.
void leave_out_totals(RegisterMap& register_map, const std::vector<NamePattern>& except, yaml::Problems& problems) {
    auto& totals = register_map.totals;
    for (const auto& points : totals.counters) {
        const auto& continuous = total_point(register_map, points.continuous).name;
        for (const auto& pattern : except) {
            if (!matches(pattern, continuous) && !names_totals(register_map, {pattern})) continue;
            problems.warning(pattern.where,
                             "a continuous value is published for as long as its counter is; name the "
                             "counter to leave both out");
        }
        auto& today = totals.points[points.today - register_map.points.size()];
        if (!names_point(except, today.name) && !names_totals(register_map, except)) continue;
        today.hidden = today.left_out = true;
        std::erase(totals.all_groups.back().points, points.today);
    }
}

}  // namespace

void select_points(RegisterMap& register_map, const std::vector<NamePattern>& only,
                   const std::vector<NamePattern>& except, yaml::Problems& problems) {
    add_totals(register_map);  // `reverse` may have added counters
    const auto errors_before = problems.error_count();
    check_patterns(register_map, only, problems);
    check_patterns(register_map, except, problems);
    if (problems.error_count() > errors_before) return;
    const auto wanted_counters = counters_behind_totals(register_map, only);
    for (size_t index = 0; index < register_map.points.size(); ++index) {
        auto& point = register_map.points[index];
        auto& group = register_map.groups[point.group];
        const bool is_wanted = only.empty() || names_point(only, point.name) || names_group(only, group.name) ||
                               wanted_counters.contains(index);
        if (point.hidden || (is_wanted && !names_point(except, point.name) && !names_group(except, group.name)))
            continue;
        point.hidden = point.left_out = true;
        point.role = Role::none;
        point.counter = Counter::no;
        std::erase(group.points, index);
    }
    if (register_map.log) {
        const auto& group = register_map.groups[register_map.log->group].name;
        if ((!only.empty() && !names_group(only, group)) || names_group(except, group)) register_map.log.reset();
    }
    if (!register_map.log && std::ranges::all_of(register_map.points, &Point::hidden)) {
        problems.error((only.empty() ? except : only).front().where,
                       fmt::format("this leaves no point to publish; choose from those in `meterbridge models {}`",
                                   register_map.model.name));
    }
    add_totals(register_map);
    leave_out_totals(register_map, except, problems);
}

}  // namespace meterbridge::model
