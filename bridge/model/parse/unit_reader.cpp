#include "bridge/model/parse/unit_reader.h"

#include <fmt/core.h>

#include "bridge/model/common_units.h"
#include "bridge/model/units.h"

namespace meterbridge::model {
namespace {

/// The `scale` or `formula` that gives `factor` times the point's present value, such as `scale: 10`.
std::string rescaled_key(const yaml::Reader& line, double factor) {
    const std::string key = line["formula"] ? "formula" : "scale";
    const auto text = line[key] ? line[key].node().text : "1";
    if (const auto number = parse_number(text))
        return fmt::format("{}: {}", key, format_number(without_rounding_error(*number * factor)));
    const auto expression = factor > 1
                                ? fmt::format("({}) * {}", text, format_number(factor))
                                : fmt::format("({}) / {}", text, format_number(without_rounding_error(1 / factor)));
    return text.find(',') == std::string::npos ? fmt::format("{}: {}", key, expression)
                                               : fmt::format("{}: \"{}\"", key, expression);
}

/// What to write so that the point is in `common_unit`, where its values are `factor` times as large.
std::string unit_cure(const yaml::Reader& line, std::string_view common_unit, double factor) {
    Strings keys;
    if (factor != 1) keys.push_back(rescaled_key(line, factor));
    if (!common_unit.empty()) keys.push_back(fmt::format("unit: {}", common_unit == "%" ? "\"%\"" : common_unit));
    Strings steps;
    if (!keys.empty()) steps.push_back(fmt::format("write `{}`", joined(keys)));
    if (common_unit.empty()) steps.emplace_back("remove unit");
    for (const auto* key : {"wraps_at", "range", "example"}) {
        if (line[key] && factor != 1) steps.push_back(fmt::format("multiply {} by {}", key, format_number(factor)));
    }
    return joined(steps, " and ");
}

}  // namespace

std::string read_unit(const yaml::Reader& entry) {
    auto unit = standard_spelling(entry.text().value_or(""));
    if (const auto advice = ambiguous_unit_advice(unit)) {
        entry.problems().warning(entry.node().where,
                                 fmt::format("the unit {} could be milli or mega, so it is taken as plain text, which "
                                             "is not converted, summed or guarded; {}",
                                             in_quotes(unit), *advice));
    }
    return unit;
}

std::optional<std::string> uncommon_unit_warning(const yaml::Reader& line, const Point& point) {
    const auto common_unit = common_unit_of(point.name);
    if (!common_unit || *common_unit == point.unit || !point.is_published() || point.kind != Kind::number)
        return std::nullopt;
    if (ambiguous_unit_advice(point.unit)) return std::nullopt;  // `read_unit` has warned
    const auto usual = common_unit->empty() ? "has no unit" : fmt::format("is in {}", *common_unit);
    if (point.unit.empty())
        return fmt::format("has no unit, but {} on other models; {}", usual, unit_cure(line, *common_unit, 1));
    if (const auto factor = conversion_factor(point.unit, *common_unit)) {
        return fmt::format("is in {}, but {} on other models; {}", point.unit, usual,
                           unit_cure(line, *common_unit, *factor));
    }
    // A `reactive_power` in kW is most likely in kvar, so the prefix still counts.
    const auto typed = unit_named(point.unit);
    const auto wanted = unit_named(*common_unit).quantity;
    const bool is_related =
        (is_power(typed.quantity) && is_power(wanted)) || (is_energy(typed.quantity) && is_energy(wanted));
    return fmt::format("cannot be in {}, as a point of that name {}; {}, or give the point another name",
                       in_quotes(point.unit), usual, unit_cure(line, *common_unit, is_related ? typed.factor : 1));
}

Counter read_counter(const yaml::Reader& line, const Point& point, const std::string& group) {
    if (point.field.kind != Kind::number || line["counter"].is_off()) return Counter::no;
    if (line["counter"]) return line["counter"].choice(counter_names, Counter::no);
    const auto unit = unit_named(point.unit);
    if (group != "energy" || !is_energy(unit.quantity)) return Counter::no;
    if (unit.factor == 1) return Counter::rising;
    // Mappings for release 1.0.0 needed no `counter: no` on a value in Wh or MWh that falls, such as a net total. The
    // counter guard would make such a value null, so in these units only a name that proves a direction is enough.
    const bool has_direction =
        point.name.find("_import") != std::string::npos || point.name.find("_export") != std::string::npos;
    if (has_direction && common_unit_of(point.name)) return Counter::rising;
    if (!point.hidden) {
        line.problems().warning(
            line.node().where,
            fmt::format("a value in {} is not guarded as a counter unless you say so; add `counter: rising`, "
                        "`counter: net` if it can fall, or `counter: no`",
                        point.unit));
    }
    return Counter::no;
}

}  // namespace meterbridge::model
