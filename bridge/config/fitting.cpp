#include "bridge/config/fitting.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/config/bus_device.h"
#include "bridge/model/totals.h"
#include "bridge/yaml/example_values.h"

namespace meterbridge::config {
namespace {

constexpr size_t max_patterns = 200;

model::ReversedPhases read_reverse(const yaml::Reader& entry) {
    if (!entry) return {};
    model::ReversedPhases phases{{}, entry.node().where};
    const auto text = trimmed(entry.node().text);
    // `reverse: 1` is more likely to mean the first phase than the whole meter, so it is an error.
    if (const auto is_on = parse_bool(text); is_on && text != "1") {
        if (*is_on) phases.numbers = {1, 2, 3};
        return phases;
    }
    const Strings names{"l1", "l2", "l3"};
    for (const auto& item : entry.list()) {
        const auto found = std::ranges::find(names, lower_case(trimmed(item.node().text)));
        if (found == names.end()) {
            item.expected("true for the whole meter, or its backward phases, such as [l2] or [l1, l3]");
        } else {
            phases.numbers.insert(static_cast<int>(found - names.begin()) + 1);
        }
    }
    return phases;
}

/// Accepts a factor such as `40`, and a transformer's rating such as `200/5`.
double read_ratio(const yaml::Reader& entry) {
    const auto text = entry.text();
    if (!text) return 1;
    const auto parts = split(*text, '/');
    const double dividend = parse_number(trimmed(parts[0])).value_or(0);
    const double divisor = parts.size() == 2 ? parse_number(trimmed(parts[1])).value_or(0) : 1;
    if (parts.size() <= 2 && divisor > 0 && dividend / divisor >= 0.001 && dividend / divisor <= 1e6)
        return dividend / divisor;
    entry.expected(dividend < 0 ? "a positive factor, and add \"reverse: true\" for the other direction"
                                : "a factor from 0.001 to 1000000, such as 40 or 2.5, or a ratio such as 200/5");
    return 1;
}

model::TransformerRatios read_multiply(const yaml::Reader& entry) {
    if (!entry.is_map_of("current voltage")) return {};
    return {read_ratio(entry["current"]), read_ratio(entry["voltage"])};
}

std::vector<model::NamePattern> read_patterns(const yaml::Reader& entry) {
    const auto items = entry.list();
    if (items.size() > max_patterns) {
        entry.error("there are over 200 names; use patterns such as \"voltage_*\"");
        return {};
    }
    std::vector<model::NamePattern> patterns;
    for (const auto& item : items) {
        const auto text = item.text();
        if (!text) continue;
        if (text->size() > 100 || text->find_first_of(",{") != std::string::npos || printable(*text) != *text) {
            item.expected(R"(a list of names, in which * stands for any text, such as [frequency, "voltage_*"])");
        } else {
            patterns.push_back({lower_case(trimmed(*text)), item.node().where});
        }
    }
    return patterns;
}

std::string first_few(Strings names) {
    constexpr size_t max_names = 8;
    const auto count = names.size();
    if (count <= max_names) return joined(names);
    names.resize(max_names);
    return fmt::format("{} and {} more", joined(names), count - max_names);
}

}  // namespace

model::SiteFit read_site_fit(const yaml::Reader& device) {
    if (device["only"] && device["only"].list().empty())
        device["only"].error(R"(only is empty; list the points to publish, such as ["active_*"], or remove it)");
    return {read_reverse(device["reverse"]), read_multiply(device["multiply"]), read_patterns(device["only"]),
            read_patterns(device["except"])};
}

std::optional<std::string> read_title(const yaml::Reader& entry) {
    const auto text = entry.text();
    if (!text) return std::nullopt;
    auto title = printable(*text);
    if (title.size() > 200) entry.expected("200 bytes at most");
    return title;
}

Titles read_titles(const yaml::Reader& device) {
    const auto section = device["titles"];
    if (section && section.node().kind != yaml::Node::Kind::empty && !section.node().is_map()) {
        const auto title = yaml::as_text(section.node(), {}).value_or("Main meter");
        section.expected(fmt::format(
            "a title for each point, such as {{active_power: Grid power}}, or \"title: {}\" for the device", title));
        return {};
    }
    Titles titles;
    for (const auto& entry : section.entries()) {
        const auto title = read_title(entry);
        if (title && trimmed(*title).empty()) entry.expected("the name to show for this point");
        if (title) titles.push_back({lower_case(entry.node().key), *title, entry.node().key_where});
    }
    return titles;
}

std::map<size_t, std::string> resolve_titles(const Titles& titles, const Device& device, yaml::Problems& problems) {
    std::map<size_t, std::string> resolved;
    for (const auto& title : titles) {
        if (const auto index = device.find_point(title.name)) {
            resolved[*index] = title.value;
        } else if (device.has_left_out(title.name)) {
            problems.warning(title.where, "this title has no effect; only or except leaves its point out");
        } else {
            problems.error(title.where, fmt::format("{} has no point {}; {}", device.name(), in_quotes(title.name),
                                                    suggest(title.name, device.point_names())));
        }
    }
    for (const auto& points : device.continuous_counters()) {
        const auto counter = resolved.find(points.reading);
        if (counter == resolved.end()) continue;
        resolved.try_emplace(points.continuous, model::title_of_total(counter->second, "continuous"));
        resolved.try_emplace(points.today, model::title_of_total(counter->second, "today"));
    }
    return resolved;
}

void warn_of_site_fit(const DeviceEntry& entry, const BusDevice& device, yaml::Problems& problems) {
    const auto& fit = device.settings.fit;
    std::map<std::string, Strings> names_by_reason;
    bool multiplies = false;
    for (const auto& point : device.register_map->points) {
        if (!point.adjustment || point.hidden) continue;
        multiplies |= point.adjustment->factor != 1;
        if (!point.adjustment->why_unknown.empty() && device.is_updated_regularly(point.group))
            names_by_reason[point.adjustment->why_unknown].push_back(point.name);
    }
    for (const auto& [reason, names] : names_by_reason) {
        problems.warning(fit.reverse.where,
                         fmt::format("with reverse, these values of {} are null: {}. The reason: {}. Turn the current "
                                     "transformer round to get them, or list them under except",
                                     device.name(), first_few(names), reason));
    }
    if (!multiplies && fit.multiply != model::TransformerRatios()) {
        problems.warning(entry.where, fmt::format("multiply has no effect on {}, which has no such value; remove it",
                                                  device.name()));
    }
}

}  // namespace meterbridge::config
