#include "bridge/model/extends/point_overrides.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include "bridge/model/parse/name_pattern.h"

namespace meterbridge::model {

size_t PointOverrides::add_removals(const yaml::Reader& remove, size_t layer, size_t max_cost) {
    size_t cost = 0;
    for (const auto& item : remove.list()) {
        if (!item.node().is_scalar()) {
            item.expected("the name of a point or group, in quotes if it has braces or *");
            continue;
        }
        const auto members = expand_name_pattern(trimmed(item.node().text));
        if (!members) {
            item.error(members.error().message);
            continue;
        }
        for (const auto& member : *members) {
            if (cost > max_cost || item.problems().is_full()) return cost;
            cost += remove_named(member.name, item, layer);
        }
    }
    return cost;
}

size_t PointOverrides::remove_named(const std::string& name, const yaml::Reader& item, size_t layer) {
    const auto mark_removed = [&](NamedPoint& point) {
        if (point.removed_by) return;
        point.layer = layer;
        point.removed_by = &item.node();
    };
    if (const auto found = points_.find(name); found != points_.end()) {
        mark_removed(found->second);
        return 1;
    }
    bool has_match = false;
    for (auto& [point_name, point] : points_) {
        if (point.group != name && fnmatch(name.c_str(), point_name.c_str(), 0) != 0) continue;
        mark_removed(point);
        has_match = true;
    }
    if (!has_match) {
        auto names = group_names();
        for (const auto& [point_name, point] : points_) names.push_back(point_name);
        item.error(fmt::format("the model that this file extends has no point or group {}; {}", in_quotes(name),
                               suggest(name, names)));
    }
    constexpr size_t comparisons_per_cost = 10;
    return 1 + points_.size() / comparisons_per_cost;
}

void PointOverrides::add_point(const std::string& name, const std::string& group, size_t layer, bool when_holds) {
    const auto [entry, is_new] = points_.try_emplace(name);
    auto& point = entry->second;
    if (is_new) point.order = points_.size();
    if (is_new || when_holds || point.layer != layer) point.group = group;
    point.layer = layer;
    point.removed_by = nullptr;
}

bool PointOverrides::is_removed(const std::string& name) const {
    const auto found = points_.find(name);
    return found != points_.end() && found->second.removed_by;
}

Strings PointOverrides::group_names() const {
    std::set<std::string> groups;
    for (const auto& [name, point] : points_) groups.insert(point.group);
    return {groups.begin(), groups.end()};
}

void PointOverrides::add_use_of_removed(const std::string& name, const std::string& user) {
    points_.at(name).users.insert(user);
}

void PointOverrides::report_uses_of_removed(yaml::Problems& problems) const {
    for (const auto& [name, point] : points_) {
        if (point.users.empty()) continue;
        const auto others = point.users.size() - 1;
        problems.error(point.removed_by->where,
                       fmt::format("{0} is removed, but is needed by {1}{2}; remove or replace what needs it, or "
                                   "declare {0} again with \"hidden: true\"",
                                   name, *point.users.begin(), others > 0 ? fmt::format(" and {} more", others) : ""));
    }
}

}  // namespace meterbridge::model
