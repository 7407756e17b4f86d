#include "bridge/docgen/model_pages.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/embedded.h"
#include "bridge/docgen/manual.h"
#include "bridge/docgen/point_rows.h"
#include "bridge/payload/payloads.h"

namespace meterbridge::docgen {
namespace {

/// The model with one option changed.
struct OptionVariant {
    std::string option;
    model::RegisterMapPtr register_map;
};

std::vector<OptionVariant> open_variants(model::ModelFile& model, const model::OptionChoices& choices,
                                         yaml::Problems& problems) {
    std::vector<OptionVariant> variants;
    size_t points = 0;
    for (auto variant : model.variants()) {
        if (variant.empty() || std::ranges::count(choices, variant[0].name, &model::Choice<std::string>::name) > 0)
            continue;
        variant.insert(variant.end(), choices.begin(), choices.end());
        // A variant may not go with the user's choices, and that is no fault of theirs or of the mapping.
        yaml::Problems clashes;
        const auto register_map = model.register_map(variant, choices.empty() ? problems : clashes);
        points += 100 + (register_map ? register_map->points.size() : 0);
        if (points > 20'000 || (!register_map && choices.empty())) break;
        if (register_map) variants.push_back({variant[0].name, register_map});
    }
    return variants;
}

/// For each option that decides whether the point exists, the values under which it does.
std::string condition_of_point(const std::string& name, const model::RegisterMap& base,
                               const std::vector<OptionVariant>& variants) {
    Strings conditions;
    for (const auto& option : base.model.options) {
        std::set<bool> exists;
        std::set<std::string> values;
        const auto note = [&](const model::RegisterMap& register_map) {
            const bool here = register_map.find_point(name).has_value();
            exists.insert(here);
            if (here) values.insert("`" + model::to_text(register_map.options.at(option.name)) + "`");
        };
        note(base);
        for (const auto& variant : variants) {
            if (variant.option == option.name) note(*variant.register_map);
        }
        if (exists.size() == 1) continue;
        // Of a range, only a few values have been tried.
        conditions.push_back(option.values.empty() ? "a fitting `" + option.name + "`"
                                                   : option.name + " " + joined({values.begin(), values.end()}));
    }
    return joined(conditions, "; ");
}

void add_group_tables(Manual& page, const model::RegisterMap& base, const std::vector<OptionVariant>& variants) {
    std::vector<std::pair<const model::Group*, std::vector<ListedPoint>>> groups;
    std::set<std::string> listed;
    const auto collect = [&](const model::RegisterMap& register_map) {
        for (const auto& point : register_map.points) {
            if (point.hidden || !listed.insert(point.name).second) continue;
            const auto& group = register_map.groups[point.group];
            auto entry = std::ranges::find(groups, group.name, [](const auto& known) { return known.first->name; });
            if (entry == groups.end()) entry = groups.insert(entry, {&group, {}});
            entry->second.push_back({&point, condition_of_point(point.name, base, variants)});
        }
    };
    collect(base);
    for (const auto& variant : variants) collect(*variant.register_map);
    page.heading(2, "Points");
    page.paragraph(
        "A group is one state message; `poll` changes its rate. A point under \"write\" takes commands once the "
        "device's `allow` has that access level. `{1..12}` stands for each of those numbers.");
    for (const auto& [group, points] : groups) {
        page.heading(3, fmt::format("`{}` ({})", group->name, model::describe_rate(group->rate)));
        page.table({"point", "value", "write", "only with", "about"}, point_rows(points));
    }
}

void add_log_table(Manual& page, const model::RegisterMap& register_map) {
    if (!register_map.log) return;
    page.heading(2, "Alarm log");
    page.paragraph(
        fmt::format("Its {} records are read with the group `events`. Each new one is an event with these fields.",
                    register_map.log->records.size()));
    std::vector<model::Point> fields;
    for (const auto index : register_map.log->records.front()) {
        fields.push_back(register_map.points[index]);
        fields.back().name = register_map.log->fields[fields.size() - 1];
    }
    std::vector<ListedPoint> listed;
    for (const auto& field : fields) listed.push_back({&field, ""});
    page.table({"field", "value", "write", "only with", "about"}, point_rows(listed));
}

/// The author of a user's own mapping may well have the meter.
bool is_built_in_model(const model::ModelInfo& info) {
    return std::ranges::any_of(embedded_mappings(),
                               [&](const EmbeddedFile& file) { return stable_hash(file.content) == info.digest; });
}

Strings serial_facts(const model::ModelInfo& info) {
    const auto list = [](const auto& items, const auto& format) {
        Strings texts;
        for (const auto& item : items) texts.push_back(format(item));
        return texts.empty() ? "any" : joined(texts);
    };
    const auto decimal = [](int number) { return std::to_string(number); };
    return {"Baud, the usual one first: " + list(info.bauds, decimal),
            "Format: " + list(info.serial_formats, modbus::serial_format_text),
            fmt::format("Modbus functions: {}; up to {} registers a read", list(info.functions, decimal),
                        info.limits.read)};
}

void add_option_table(Manual& page, const model::RegisterMap& register_map, bool chosen) {
    std::vector<Strings> rows;
    for (const auto& option : register_map.model.options) {
        const auto shown = [](const model::Value& value) {
            return model::is_known(value) ? model::to_text(value) : "none";
        };
        rows.push_back({"`" + option.name + "`", model::describe_values(option), shown(option.fallback),
                        chosen ? shown(register_map.options.at(option.name)) : "", option.about});
    }
    if (!rows.empty()) page.heading(2, "Options");
    page.table({"option", "values", "default", "chosen", "about"}, rows);
}

}  // namespace

std::string model_list_page(model::Catalog& catalog, bool markdown, yaml::Problems& problems) {
    Manual page(markdown);
    if (markdown) page.heading(1, "Models");
    std::vector<Strings> rows;
    for (const auto& name : catalog.names()) {
        const auto* model = catalog.find(name, problems);
        if (model)
            rows.push_back({page.link("`" + name + "`", name + ".md"), model->info().title, model->info().verified});
    }
    page.table({"model", "meter", "checked against"}, rows);
    page.paragraph(fmt::format(
        "No built-in model has been tried on a physical meter. `meterbridge models MODEL` shows one's points, options "
        "and caveats. For another meter, see {}.",
        markdown ? page.link("Adding a meter", "../adding-a-meter.md") : "docs/adding-a-meter.md"));
    return page.text();
}

std::string model_page(model::ModelFile& model, const model::OptionChoices& choices, bool markdown,
                       yaml::Problems& problems) {
    const auto register_map = model.register_map(choices, problems);
    if (!register_map) return "";
    const auto& info = model.info();
    Manual page(markdown);
    page.heading(1, info.title);
    page.paragraph(fmt::format("`model: {}`{}{}", info.name, info.about.empty() ? "" : ". ", info.about));
    Strings standing;
    if (!info.verified.empty()) standing.push_back(fmt::format("Checked against: {}.", info.verified));
    if (is_built_in_model(info)) standing.emplace_back("It has not been tried on a physical meter.");
    page.paragraph(joined(standing, " "));
    page.section("Serial settings", serial_facts(info));
    add_option_table(page, *register_map, !choices.empty());
    page.section("Notes", info.notes);
    page.section("Assumed readings", info.assumed);
    add_group_tables(page, *register_map, open_variants(model, choices, problems));
    add_log_table(page, *register_map);
    page.section("Sources", info.sources);
    return page.text();
}

}  // namespace meterbridge::docgen
