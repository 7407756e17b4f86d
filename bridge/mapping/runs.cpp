#include "bridge/mapping/runs.h"

#include <fmt/core.h>

#include <algorithm>

namespace meterbridge {
namespace {

constexpr size_t longest_run = 2000;

Strings alternatives_in(std::string_view braces) {
    Strings texts;
    for (const auto& part : split(braces, ',')) {
        const auto span = parse_span(part);
        if (!span) texts.emplace_back(trimmed(part));
        for (int i = span ? span->first : 0; span && i <= span->second && texts.size() <= longest_run; ++i) {
            texts.push_back(std::to_string(i));
        }
    }
    return texts;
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

Expected<std::vector<RunMember>> expand_run(std::string_view name) {
    if (name.size() > 1000) return Error{"this name is over 1,000 characters long; split the run"};
    std::vector<RunMember> members(1);
    for (auto open = name.find('{'); open != std::string_view::npos; open = name.find('{')) {
        const auto close = name.find('}', open);
        if (close == std::string_view::npos) return Error{"a { in this name is never closed; add }"};
        const auto texts = alternatives_in(name.substr(open + 1, close - open - 1));
        if (members.size() * texts.size() > longest_run || members[0].texts.size() == 9) {
            return Error{"this run has over 2,000 points or 9 pairs of braces; split it"};
        }
        std::vector<RunMember> longer;
        for (const auto& member : members) {
            for (size_t place = 0; place < texts.size(); ++place) {
                auto next = member;
                next.name.append(name.substr(0, open)).append(texts[place]);
                next.texts.push_back(texts[place]);
                next.places.push_back(static_cast<int>(place));
                next.ordinal = static_cast<int>(longer.size());
                longer.push_back(std::move(next));
            }
        }
        members = std::move(longer);
        name.remove_prefix(close + 1);
    }
    for (auto& member : members) member.name = lower_case(member.name.append(name));
    std::erase_if(members, [](const RunMember& member) { return std::ranges::count(member.texts, "-") > 0; });
    return members;
}

size_t substitute_run(Node& line, const RunMember& member) {
    size_t values = 1 + line.text.size() / 64;
    for (auto& item : line.items) values += substitute_run(item, member);
    if (line.text.find('$') == std::string::npos) return values;
    std::string text;
    for (size_t i = 0; i < line.text.size() && text.size() < 65536; ++i) {
        const auto braces = static_cast<size_t>(line.text[i + 1] - '1');
        const bool refers = line.text[i] == '$' && braces < member.texts.size();
        text += refers ? member.texts[braces] : std::string(1, line.text[i]);
        if (refers) ++i;
    }
    line.text = std::move(text);
    return values + line.text.size() / 64;
}

}  // namespace meterbridge
