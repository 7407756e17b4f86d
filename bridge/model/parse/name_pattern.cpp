#include "bridge/model/parse/name_pattern.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::model {
namespace {

constexpr size_t max_expanded_names = 2000;
constexpr size_t max_pattern_length = 1000;
constexpr size_t max_brace_pairs = 9;  // $1 to $9
constexpr size_t max_substituted_length = 2000;

/// Splits the text between a pair of braces: `a,1..3` gives a, 1, 2, 3. A range stops just beyond the limit on names,
/// which the caller then reports.
Strings items_in_braces(std::string_view braces) {
    Strings items;
    for (const auto& part : split(braces, ',')) {
        const auto span = parse_span(part);
        if (!span) {
            items.emplace_back(trimmed(part));
            continue;
        }
        for (int i = span->first; i <= span->second && items.size() <= max_expanded_names; ++i) {
            items.push_back(std::to_string(i));
        }
    }
    return items;
}

/// Estimates how many names the `name` of `line` expands to, without the cost of expanding it.
size_t estimate_name_count(const yaml::Node& line) {
    const auto* name = line.find("name");
    if (!name || name->text.size() > max_pattern_length) return 1;
    size_t length = 1;
    for (const auto& part : split(name->text, '{')) {
        const auto close = part.find('}');
        size_t item_count = 0;
        for (const auto& text : split(part.substr(0, close == std::string::npos ? 0 : close), ',')) {
            const auto span = parse_span(text).value_or(std::pair(0, 0));
            item_count += static_cast<size_t>(span.second - span.first + 1);
        }
        length = std::min(length * item_count, max_expanded_names);
    }
    return length;
}

}  // namespace

std::optional<std::pair<int, int>> parse_span(std::string_view text) {
    const auto dots = text.find("..");
    if (dots == std::string_view::npos) return std::nullopt;
    const auto first = parse_integer(text.substr(0, dots));
    const auto last = parse_integer(text.substr(dots + 2));
    if (!first || !last || *first < 0 || *last < *first || *last > 65535) return std::nullopt;
    return std::pair(static_cast<int>(*first), static_cast<int>(*last));
}

Expected<std::vector<ExpandedName>> expand_name_pattern(std::string_view name) {
    if (name.size() > max_pattern_length)
        return tl::unexpected(Error{"this name is over 1,000 characters long; split the run"});
    std::vector<ExpandedName> members(1);
    size_t positions = 1;
    for (auto open = name.find('{'); open != std::string_view::npos; open = name.find('{')) {
        const auto close = name.find('}', open);
        if (close == std::string_view::npos) return tl::unexpected(Error{"a { in this name is never closed; add }"});
        const auto items = items_in_braces(name.substr(open + 1, close - open - 1));
        if (std::ranges::count(items, "-") == std::ssize(items))
            return tl::unexpected(Error{"these braces hold only -; name a point"});
        positions *= items.size();
        if (positions > max_expanded_names || members[0].items.size() == max_brace_pairs) {
            return tl::unexpected(Error{"this run has over 2,000 points or 9 pairs of braces; split it"});
        }
        std::vector<ExpandedName> extended;
        for (const auto& member : members) {
            for (size_t index = 0; index < items.size(); ++index) {
                if (items[index] == "-") continue;
                auto next = member;
                next.name.append(name.substr(0, open)).append(items[index]);
                next.items.push_back(items[index]);
                next.item_indexes.push_back(static_cast<int>(index));
                next.ordinal = member.ordinal * static_cast<int>(items.size()) + static_cast<int>(index);
                extended.push_back(std::move(next));
            }
        }
        members = std::move(extended);
        name.remove_prefix(close + 1);
    }
    for (auto& member : members) member.name = lower_case(member.name.append(name));
    return members;
}

void substitute_pattern(yaml::Node& line, const ExpandedName& member) {
    for (auto& item : line.items) substitute_pattern(item, member);
    if (line.text.find('$') == std::string::npos) return;
    std::string text;
    for (size_t i = 0; i < line.text.size() && text.size() < max_substituted_length; ++i) {
        // The index is out of range unless the next character is the number of a pair of braces.
        const auto index = static_cast<size_t>(line.text[i + 1] - '1');
        if (line.text[i] == '$' && index < member.items.size()) {
            text += member.items[index];
            ++i;
        } else {
            text += line.text[i];
        }
    }
    line.text = std::move(text);
}

yaml::Node with_defaults(const yaml::Node& own, const yaml::Node& outer) {
    yaml::Node line{yaml::Node::Kind::map, own.where, {}, {}, {}, {}};
    yaml::Node conditions{yaml::Node::Kind::list, own.where, {}, {}, "when", own.where};
    for (const auto* level : {&outer, &own}) {
        for (const auto& item : level->items) {
            const auto key = lower_case(item.key);
            if (key == "when" && item.is_list()) {
                conditions.items.insert(conditions.items.end(), item.items.begin(), item.items.end());
            } else if (key == "when") {
                conditions.items.push_back(item);
            } else if (key != "points" && (level == &own || !own.find(key))) {
                line.items.push_back(item);
            }
        }
    }
    line.items.push_back(std::move(conditions));
    return line;
}

size_t parse_cost(const yaml::Node& line) {
    // Each operator of an expression costs about as much as a value. As an estimate, count `^` and every ASCII
    // character before 'A' that is not a digit.
    const auto operators =
        std::ranges::count_if(line.text, [](char c) { return c > 0 && c < 'A' && (c < '0' || c > '9'); }) +
        std::ranges::count(line.text, '^');
    size_t cost = 1 + (line.key.size() + line.text.size()) / 64 + static_cast<size_t>(operators);
    const bool is_fields = lower_case(line.key) == "fields";
    for (const auto& item : line.items) cost += parse_cost(item) * (is_fields ? estimate_name_count(item) : 1);
    return is_fields ? cost * estimate_name_count(line) : cost;
}

}  // namespace meterbridge::model
