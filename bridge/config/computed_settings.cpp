#include "bridge/config/computed_settings.h"

#include <fmt/core.h>

#include "bridge/config/fitting.h"
#include "bridge/model/parse/register_map_reader.h"
#include "bridge/model/parse/unit_reader.h"

namespace meterbridge::config {
namespace {

constexpr size_t max_computed_devices = 500;
constexpr size_t max_sum_members = 500;
constexpr size_t max_formulas = 100;

std::vector<SumMember> read_sum(const yaml::Reader& section) {
    const auto items = section.list();
    if (items.size() > max_sum_members) {
        section.error("this sum has over 500 members; add up several smaller sums");
        return {};
    }
    std::vector<SumMember> members;
    for (const auto& item : items) {
        auto name = trimmed(item.node().text);
        const int sign = name.starts_with('-') ? -1 : 1;
        if (name.starts_with('-') || name.starts_with('+')) name = trimmed(name.substr(1));
        if (is_valid_name(name)) {
            members.push_back({std::string(name), sign, item.node().where});
        } else {
            item.expected("a list of devices, with a minus directly before each to subtract: [grid, solar, -garage]");
        }
    }
    return members;
}

std::optional<FormulaSettings> read_formula(const yaml::Reader& entry) {
    const auto name = lower_case(entry.node().key);
    if (!model::is_identifier(name) || name == "time") {
        entry.problems().error(entry.node().key_where,
                               fmt::format("{} cannot be a point's name; use up to 64 of a-z, 0-9 and _, starting "
                                           "with a letter, and not \"time\"",
                                           in_quotes(name)));
        return std::nullopt;
    }
    if (!entry.node().is_scalar() && !entry.is_map_of("formula unit title")) return std::nullopt;
    const auto formula = entry.node().is_scalar() ? entry : entry.required("formula", "grid.active_power / 1000");
    const auto text = formula.text();
    if (!text) return std::nullopt;
    const auto unit = printable(model::read_unit(entry["unit"]));
    if (unit.size() > 32) entry["unit"].expected("32 bytes at most");
    return FormulaSettings{name, *text, unit, read_title(entry["title"]).value_or(model::default_title(name)),
                           formula.node().where};
}

std::vector<FormulaSettings> read_formulas(const yaml::Reader& section) {
    if (!section || section.node().kind == yaml::Node::Kind::empty) return {};
    if (!section.node().is_map()) {
        section.expected(
            R"(a formula for each name, such as {kilowatts: {formula: "grid.active_power / 1000", unit: kW}})");
        return {};
    }
    const auto entries = section.entries();
    if (entries.size() > max_formulas) {
        section.error("there are over 100 formulas; share them among several computed devices");
        return {};
    }
    std::vector<FormulaSettings> formulas;
    for (const auto& entry : entries) {
        if (auto formula = read_formula(entry)) formulas.push_back(std::move(*formula));
    }
    return formulas;
}

}  // namespace

std::vector<ComputedSettings> read_computed(const yaml::Reader& root, FirstUses& names) {
    const auto items = root["computed"].list();
    if (items.size() > max_computed_devices) {
        root["computed"].error("there are over 500 computed devices; share them among several bridges");
        return {};
    }
    std::vector<ComputedSettings> devices;
    for (const auto& item : items) {
        if (!item.is_map_of("name title sum points titles timezone publish")) continue;
        const auto errors = item.problems().error_count();
        ComputedSettings settings{read_name(item, NameOf::device, names)};
        settings.title = read_title(item["title"]).value_or(settings.name);
        settings.sum = read_sum(item["sum"]);
        settings.points = read_formulas(item["points"]);
        settings.titles = read_titles(item);
        const auto zone = item["timezone"] ? item["timezone"] : root["timezone"];
        settings.timezone = zone.text().value_or("");
        if (zone) check_time_zone(settings.timezone, zone.node().where, item.problems());
        if (settings.sum.empty() && settings.points.empty() && !item.is_mistyped("sum") &&
            !item.is_mistyped("points") && item.problems().error_count() == errors)
            item.error("this device has nothing to compute; add \"sum: [grid, solar]\", or formulas under points");
        devices.push_back(std::move(settings));
    }
    return devices;
}

}  // namespace meterbridge::config
