#include "bridge/config/deadbands.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include <algorithm>
#include <set>

#include "bridge/model/units.h"

namespace meterbridge::config {
namespace {

using DeadbandEntry = DeadbandEntries::value_type;

constexpr size_t max_deadbands = 200;

/// How exactly an entry's key names a point, from worst to best.
enum class Match { none, related_unit, unit, pattern, its_counter, name };

/// What an amount in the unit `from` must be multiplied by to be in the unit `to`. Empty if they measure different
/// things.
std::optional<double> unit_factor(const std::string& from, const std::string& to) {
    const auto source = model::unit_named(model::standard_spelling(from));
    const auto target = model::unit_named(to);
    if (source.quantity != model::Quantity::other && source.quantity == target.quantity)
        return source.factor / target.factor;
    return lower_case(from) == lower_case(to) ? std::optional(1.0) : std::nullopt;
}

bool can_have_deadband(const model::PointInfo& point) {
    return point.is_published() && (point.kind == model::Kind::number || point.kind == model::Kind::spectrum);
}

bool is_name_pattern(const std::string& key) { return key.find_first_of("*?") != std::string::npos; }

/// The name of the counter whose continuous value or today's energy the point is. Empty for any other point.
std::string counter_behind(const Device& device, size_t index) {
    for (const auto& points : device.continuous_counters()) {
        if (points.continuous == index || points.today == index) return device.point(points.reading).name;
    }
    return {};
}

Match match_of(const std::string& key, const Device& device, size_t index) {
    const auto& point = device.point(index);
    if (!can_have_deadband(point)) return Match::none;
    const auto name = lower_case(key);
    if (name == point.name) return Match::name;
    const auto counter = counter_behind(device, index);
    if (name == counter) return Match::its_counter;
    if (is_name_pattern(name)) {
        const auto fits = [&](const std::string& text) { return fnmatch(name.c_str(), text.c_str(), 0) == 0; };
        return fits(point.name) || (!counter.empty() && fits(counter)) ? Match::pattern : Match::none;
    }
    const auto factor = unit_factor(key, point.unit);
    if (!factor) return Match::none;
    return *factor == 1 ? Match::unit : Match::related_unit;
}

bool applies_to_any_point(const DeadbandEntry& entry, const Device& device) {
    for (size_t index = 0; index < device.point_count(); ++index) {
        if (match_of(entry.name, device, index) != Match::none) return true;
    }
    return false;
}

/// Adds what a deadband for this device can be named after.
void add_deadband_keys(const Device& device, std::set<std::string>& keys) {
    for (size_t index = 0; index < device.point_count(); ++index) {
        const auto& point = device.point(index);
        if (!can_have_deadband(point)) continue;
        keys.insert(point.name);
        if (!point.unit.empty()) keys.insert(point.unit);
    }
}

bool is_known_unit(const std::string& key) {
    return model::unit_named(model::standard_spelling(key)).quantity != model::Quantity::other;
}

Deadband in_unit_of(const model::PointInfo& point, const DeadbandEntry& entry, Match match, yaml::Problems& problems) {
    const auto& [amount, typed_unit] = entry.value;
    // For a value that is itself in %, such as a THD, `2%` means two percentage points.
    if (typed_unit == "%" && point.unit != "%") return {amount, true};
    const auto& implied_unit = match == Match::related_unit ? entry.name : point.unit;
    const auto factor = unit_factor(typed_unit.empty() ? implied_unit : typed_unit, point.unit);
    if (!factor) {
        problems.error(
            entry.where,
            fmt::format("this deadband is in {}, but {} {}; write a plain number, or a percentage such as 2%",
                        in_quotes(typed_unit), point.name, point.unit.empty() ? "has no unit" : "is in " + point.unit));
    }
    return {amount * factor.value_or(1)};
}

}  // namespace

DeadbandEntries read_deadbands(const yaml::Reader& section) {
    const auto items = section.entries();
    if (items.size() > max_deadbands) {
        section.error("there are over 200 deadbands; use units, or patterns such as \"voltage_*\"");
        return {};
    }
    DeadbandEntries entries;
    for (const auto& item : items) {
        const auto text = trimmed(item.node().text);
        const auto unit_at = std::min(text.find_first_not_of("0123456789.,"), text.size());
        const auto amount = parse_number(text.substr(0, unit_at));
        const std::string key(trimmed(item.node().key));
        if (key.empty() || key.size() > 100) {
            item.problems().error(item.node().key_where, "this is no unit or point; write one such as W or frequency");
        } else if (amount) {
            entries.push_back({key, {*amount, std::string(trimmed(text.substr(unit_at)))}, item.node().key_where});
        } else {
            item.expected("an amount such as 10 or 0.5, with a decimal point, or a percentage such as 2%");
        }
    }
    return entries;
}

void check_own_deadbands(const DeadbandEntries& entries, const Device& device, yaml::Problems& problems) {
    for (const auto& entry : entries) {
        if (applies_to_any_point(entry, device)) continue;
        const auto name = lower_case(entry.name);
        if (is_name_pattern(name) || is_known_unit(name) || device.find_point(name) || device.has_left_out(name)) {
            problems.warning(entry.where, fmt::format("this deadband has no effect; {} publishes no number that {} "
                                                      "stands for, so remove it",
                                                      device.name(), in_quotes(entry.name)));
            continue;
        }
        std::set<std::string> keys;
        add_deadband_keys(device, keys);
        problems.error(entry.where, fmt::format("{} has no point or unit {}; {}", device.name(), in_quotes(entry.name),
                                                suggest(entry.name, {keys.begin(), keys.end()})));
    }
}

void check_shared_deadbands(const DeadbandEntries& entries, const std::map<std::string, DevicePtr>& devices,
                            yaml::Problems& problems) {
    std::set<std::string> keys;
    for (const auto& entry : entries) {
        // One list of units and patterns may well be copied from site to site, whatever meters each has.
        if (is_known_unit(entry.name) || is_name_pattern(entry.name)) continue;
        if (std::ranges::any_of(devices, [&](const auto& named) { return applies_to_any_point(entry, *named.second); }))
            continue;
        if (keys.empty()) {
            for (const auto& [name, device] : devices) add_deadband_keys(*device, keys);
        }
        problems.warning(
            entry.where,
            fmt::format("this deadband has no effect, as no device has a number with the name or unit {}; {}",
                        in_quotes(entry.name), suggest(entry.name, {keys.begin(), keys.end()})));
    }
}

std::map<size_t, Deadband> resolve_deadbands(const DeadbandEntries& shared, const DeadbandEntries& own,
                                             const Device& device, yaml::Problems& problems) {
    std::map<size_t, Deadband> deadbands;
    for (size_t index = 0; index < device.point_count(); ++index) {
        const DeadbandEntry* best = nullptr;
        auto best_match = Match::none;
        for (const auto* entries : {&shared, &own}) {
            for (const auto& entry : *entries) {
                const auto match = match_of(entry.name, device, index);
                if (match == Match::none || match < best_match) continue;
                best = &entry;
                best_match = match;
            }
        }
        if (best) deadbands[index] = in_unit_of(device.point(index), *best, best_match, problems);
    }
    return deadbands;
}

}  // namespace meterbridge::config
