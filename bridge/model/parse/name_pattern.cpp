#include "bridge/model/parse/name_pattern.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge::model {
namespace {

constexpr size_t max_expanded_names = 2000;
constexpr size_t longest_name = 1000;

Strings alternatives_in(std::string_view braces) {
    Strings texts;
    for (const auto& part : split(braces, ',')) {
        const auto span = parse_span(part);
        if (!span) texts.emplace_back(trimmed(part));
        for (int i = span ? span->first : 0; span && i <= span->second && texts.size() <= max_expanded_names; ++i) {
            texts.push_back(std::to_string(i));
        }
    }
    return texts;
}

/// About how many points the name of `line` stands for, without making them.
size_t run_length(const yaml::Node& line) {
    const auto* name = line.find("name");
    if (!name || name->text.size() > longest_name) return 1;
    size_t length = 1;
    for (const auto& part : split(name->text, '{')) {
        const auto close = part.find('}');
        size_t alternatives = 0;
        for (const auto& text : split(part.substr(0, close == std::string::npos ? 0 : close), ',')) {
            const auto span = parse_span(text).value_or(std::pair(0, 0));
            alternatives += static_cast<size_t>(span.second - span.first + 1);
        }
        length = std::min(length * alternatives, max_expanded_names);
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
    if (name.size() > longest_name)
        return tl::unexpected(Error{"this name is over 1,000 characters long; split the run"});
    std::vector<ExpandedName> members(1);
    size_t places = 1;
    for (auto open = name.find('{'); open != std::string_view::npos; open = name.find('{')) {
        const auto close = name.find('}', open);
        if (close == std::string_view::npos) return tl::unexpected(Error{"a { in this name is never closed; add }"});
        const auto texts = alternatives_in(name.substr(open + 1, close - open - 1));
        if (std::ranges::count(texts, "-") == std::ssize(texts))
            return tl::unexpected(Error{"these braces hold only -; name a point"});
        places *= texts.size();
        if (places > max_expanded_names || members[0].texts.size() == 9) {
            return tl::unexpected(Error{"this run has over 2,000 points or 9 pairs of braces; split it"});
        }
        std::vector<ExpandedName> longer;
        for (const auto& member : members) {
            for (size_t place = 0; place < texts.size(); ++place) {
                if (texts[place] == "-") continue;
                auto next = member;
                next.name.append(name.substr(0, open)).append(texts[place]);
                next.texts.push_back(texts[place]);
                next.places.push_back(static_cast<int>(place));
                next.ordinal = member.ordinal * static_cast<int>(texts.size()) + static_cast<int>(place);
                longer.push_back(std::move(next));
            }
        }
        members = std::move(longer);
        name.remove_prefix(close + 1);
    }
    for (auto& member : members) member.name = lower_case(member.name.append(name));
    return members;
}

void substitute_pattern(yaml::Node& line, const ExpandedName& member) {
    for (auto& item : line.items) substitute_pattern(item, member);
    if (line.text.find('$') == std::string::npos) return;
    std::string text;
    for (size_t i = 0; i < line.text.size() && text.size() < 2000; ++i) {
        const auto braces = static_cast<size_t>(line.text[i + 1] - '1');
        const bool refers = line.text[i] == '$' && braces < member.texts.size();
        text += refers ? member.texts[braces] : std::string(1, line.text[i]);
        if (refers) ++i;
    }
    line.text = std::move(text);
}

yaml::Node with_defaults(const yaml::Node& own, const yaml::Node& outer) {
    yaml::Node line{yaml::Node::Kind::map, own.where, {}, {}, {}, {}};
    yaml::Node conditions{yaml::Node::Kind::list, own.where, {}, {}, "when", own.where};
    for (const auto* level : {&outer, &own}) {
        for (const auto& item : level->items) {
            const auto key = lower_case(item.key);
            if (key == "when" && item.is_list())
                conditions.items.insert(conditions.items.end(), item.items.begin(), item.items.end());
            if (key == "when" && !item.is_list()) conditions.items.push_back(item);
            if (key != "when" && key != "points" && (level == &own || !own.find(key))) line.items.push_back(item);
        }
    }
    line.items.push_back(std::move(conditions));
    return line;
}

size_t count_values(const yaml::Node& line) {
    // Each operator of an expression costs about as much as a value.
    const auto operators =
        std::ranges::count_if(line.text, [](char c) { return c > 0 && c < 'A' && (c < '0' || c > '9'); }) +
        std::ranges::count(line.text, '^');
    size_t values = 1 + (line.key.size() + line.text.size()) / 64 + static_cast<size_t>(operators);
    const bool has_inputs = lower_case(line.key) == "fields";
    for (const auto& item : line.items) values += count_values(item) * (has_inputs ? run_length(item) : 1);
    return has_inputs ? values * run_length(line) : values;
}

}  // namespace meterbridge::model
