#include "bridge/docgen/point_rows.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::docgen {
namespace {

std::string field_in_words(const model::Field& field, const std::string& unit) {
    if (field.kind == model::Kind::number) return unit.empty() ? "number" : unit;
    if (field.kind == model::Kind::time)
        return "like " + model::format_meter_time(field.layout, from_unix_ms(1'769'884'200'000), {"UTC"});
    if (field.kind == model::Kind::spectrum) {
        const int last = field.first_order + field.range.count / field.words - 1;
        return fmt::format("{}orders {} to {}", unit.empty() ? "" : unit + ", ", field.first_order, last);
    }
    Strings labels;
    for (const auto& label : field.labels) labels.push_back("`" + label.name + "`");
    return labels.empty() ? model::kind_name(field.kind) : joined(labels);
}

std::string range_in_words(const model::Field& field) {
    if (field.kind != model::Kind::number || (field.is_float && !field.min)) return "";
    const auto range = model::writable_range(field, model::unknown_point);
    if (!range) return ", range by its settings";
    return fmt::format(", {} to {}", format_number(range->min), format_number(range->max));
}

Strings cells_of_point(const ListedPoint& listed) {
    const auto& point = *listed.point;
    auto value = field_in_words(point.field, point.unit);
    auto write = point.write ? model::access_name(point.write->access) : "";
    Strings about{point.about};
    if (point.write && point.write->is_action) {
        value = "action";
        for (const auto* input : point.write->inputs()) {
            about.push_back(fmt::format("`{}`: {}{}{}.", input->name, field_in_words(input->field, input->unit),
                                        range_in_words(input->field),
                                        model::is_known(input->fallback) ? ", optional" : ""));
        }
    } else if (point.write) {
        write += range_in_words(point.field);
        if (!point.readable) about.emplace_back("Write-only.");
    }
    if (point.optional) about.emplace_back("`null` on a meter that lacks it.");
    std::erase(about, "");
    return {point.name, value, write, listed.condition, joined(about, " ")};
}

bool same_but_for_name(const Strings& one, const Strings& other) {
    return std::equal(one.begin() + 1, one.end(), other.begin() + 1);
}

/// How many rows from `first` on count upwards in the word at `place` of their names, and differ in nothing else.
size_t counted_rows(const std::vector<Strings>& rows, size_t first, size_t place) {
    auto words = split(rows[first][0], '_');
    const auto start = words[place].size() < 6 ? parse_integer(words[place]) : std::nullopt;
    size_t count = 1;
    for (; start && first + count < rows.size(); ++count) {
        words[place] = std::to_string(*start + static_cast<int64_t>(count));
        const auto& next = rows[first + count];
        if (next[0] != joined(words, "_") || !same_but_for_name(next, rows[first])) break;
    }
    return count;
}

/// Folds the run that starts at `first`, if it is long enough to be a bore, into that row. Returns its length.
size_t fold_counted_rows(std::vector<Strings>& rows, size_t first) {
    auto words = split(rows[first][0], '_');
    for (size_t place = 0; place < words.size(); ++place) {
        const auto count = counted_rows(rows, first, place);
        if (count < 5) continue;
        words[place] = fmt::format("{{{}..{}}}", words[place], split(rows[first + count - 1][0], '_')[place]);
        rows[first][0] = joined(words, "_");
        return count;
    }
    return 1;
}

}  // namespace

std::vector<Strings> point_rows(const std::vector<ListedPoint>& points) {
    constexpr size_t longest_names = 56;
    std::vector<Strings> single;
    std::ranges::transform(points, std::back_inserter(single), cells_of_point);
    std::vector<Strings> rows;
    for (size_t i = 0; i < single.size();) {
        const auto taken = fold_counted_rows(single, i);
        auto& row = single[i];
        row[0] = "`" + row[0] + "`";
        if (!rows.empty() && same_but_for_name(rows.back(), row) &&
            rows.back()[0].size() + row[0].size() <= longest_names) {
            rows.back()[0] += ", " + row[0];
        } else {
            rows.push_back(row);
        }
        i += taken;
    }
    return rows;
}

}  // namespace meterbridge::docgen
