#include "bridge/commissioning/finding_json.h"

#include <nlohmann/json.hpp>
#include <variant>

#include "bridge/base/overloaded.h"

namespace meterbridge::commissioning {
namespace {

using nlohmann::ordered_json;

const char* verdict_word(Verdict verdict) {
    switch (verdict) {
        case Verdict::ok: return "ok";
        case Verdict::fault: return "fault";
        case Verdict::unsure: break;
    }
    return "unsure";
}

ordered_json settings_json(const Settings& settings) {
    const Overloaded to_json{[](std::monostate) { return ordered_json(); },
                             [](const auto& value) { return ordered_json(value); }};
    auto list = ordered_json::array();
    for (const auto& setting : settings)
        list.push_back({{"path", setting.path}, {"value", std::visit(to_json, setting.value)}});
    return list;
}

}  // namespace

ordered_json findings_json(const Findings& findings) {
    auto list = ordered_json::array();
    for (const auto& finding : findings) {
        list.push_back({{"check", finding.check},
                        {"title", finding.title.empty() ? finding.check : finding.title},
                        {"verdict", verdict_word(finding.verdict)},
                        {"detail", finding.detail},
                        {"cure", finding.advice.empty() ? ordered_json() : ordered_json(finding.advice)},
                        {"settings", settings_json(finding.settings)}});
    }
    return list;
}

}  // namespace meterbridge::commissioning
