#include "bridge/commissioning/finding.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bridge/base/overloaded.h"
#include "bridge/base/text.h"

namespace meterbridge::commissioning {
namespace {

std::string value_in_yaml(const Setting& setting) {
    const Overloaded to_yaml{
        [](std::monostate) { return std::string(); }, [](bool is_on) { return std::string(is_on ? "true" : "false"); },
        [](double number) { return format_number(number); }, [](const std::string& text) { return text; },
        [](Strings items) {
            for (auto& item : items) {
                if (item.find_first_of("*?[") != std::string::npos) item = fmt::format("'{}'", item);
            }
            return fmt::format("[{}]", joined(items));
        }};
    return std::visit(to_yaml, setting.value);
}

}  // namespace

std::string_view verdict_word(Verdict verdict) {
    switch (verdict) {
        case Verdict::ok: return "ok";
        case Verdict::fault: return "fault";
        case Verdict::unsure: break;
    }
    return "unsure";
}

bool is_decoding_fault(const Finding& finding) {
    return finding.verdict == Verdict::fault && !finding.about_installation;
}

size_t count_decoding_faults(const Findings& findings) {
    return static_cast<size_t>(std::ranges::count_if(findings, is_decoding_fault));
}

std::string describe_settings(const Settings& settings) {
    Strings removals;
    Strings lines;
    std::map<std::string, Strings> entries_by_map;
    for (const auto& setting : settings) {
        const auto& key = setting.path.back();
        const bool is_nested = setting.path.size() > 1;
        if (std::holds_alternative<std::monostate>(setting.value)) {
            removals.push_back(in_quotes(key) + (is_nested ? " under " + in_quotes(setting.path.front()) : ""));
        } else if (is_nested) {
            entries_by_map[setting.path.front()].push_back(fmt::format("{}: {}", key, value_in_yaml(setting)));
        } else {
            lines.push_back(fmt::format("\"{}: {}\"", key, value_in_yaml(setting)));
        }
    }
    for (const auto& [key, entries] : entries_by_map)
        lines.push_back(fmt::format("\"{}: {{{}}}\"", key, joined(entries)));
    Strings steps;
    if (!removals.empty()) steps.push_back("remove " + joined(removals, " and "));
    if (!lines.empty()) steps.push_back("set " + joined(lines, " and "));
    return steps.empty() ? "" : fmt::format("To do that in the device's configuration, {}.", joined(steps, ", and "));
}

}  // namespace meterbridge::commissioning
