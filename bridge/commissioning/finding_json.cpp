#include "bridge/commissioning/finding_json.h"

#include <cmath>
#include <nlohmann/json.hpp>
#include <variant>

#include "bridge/base/overloaded.h"

namespace meterbridge::commissioning {
namespace {

using nlohmann::ordered_json;

ordered_json settings_json(const Settings& settings) {
    const Overloaded to_json{[](std::monostate) { return ordered_json(); },
                             // A ratio of 40 is to be written as 40, not as 40.0.
                             [](double number) {
                                 return number == std::round(number) ? ordered_json(std::llround(number))
                                                                     : ordered_json(number);
                             },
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
        const auto cure =
            finding.settings.empty() ? finding.advice : finding.advice + " " + describe_settings(finding.settings);
        list.push_back({{"check", finding.check},
                        {"title", finding.title},
                        {"verdict", verdict_word(finding.verdict)},
                        {"detail", finding.detail},
                        {"cure", cure.empty() ? ordered_json() : ordered_json(cure)},
                        {"settings", settings_json(finding.settings)}});
    }
    return list;
}

}  // namespace meterbridge::commissioning
