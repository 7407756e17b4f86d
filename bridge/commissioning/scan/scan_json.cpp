#include "bridge/commissioning/scan/scan_json.h"

#include <nlohmann/json.hpp>

#include "bridge/base/enum_names.h"
#include "bridge/base/text.h"
#include "bridge/commissioning/scan/scan_report.h"

namespace meterbridge::commissioning {
namespace {

constexpr EnumNames<Certainty, 3> certainty_names{
    {{Certainty::sure, "sure"}, {Certainty::likely, "likely"}, {Certainty::possible, "possible"}}};

nlohmann::ordered_json suggested_device_json(const SuggestedDevice& device, int address) {
    const auto& register_map = *device.register_map;
    nlohmann::ordered_json entry{{"name", device.name}, {"model", register_map.model.name}, {"address", address}};
    for (const auto& option : register_map.model.options) {
        const auto& value = register_map.options.at(option.name);
        if (value != option.default_value) entry["options"][option.name] = model::to_text(value);
    }
    if (device.read_only) entry["allow"] = nlohmann::ordered_json::array();
    if (device.timeout) entry["timeout"] = format_duration(*device.timeout);
    return entry;
}

}  // namespace

nlohmann::ordered_json responders_json(const std::vector<Responder>& responders) {
    auto list = nlohmann::ordered_json::array();
    for (const auto& responder : responders) {
        const auto& candidates = responder.candidates;
        Strings other_models;
        for (size_t i = 1; i < candidates.size(); ++i) other_models.push_back(candidates[i].model().name);
        auto devices = nlohmann::ordered_json::array();
        for (const auto& device : suggest_devices(responder))
            devices.push_back(suggested_device_json(device, responder.unit));
        list.push_back(
            {{"address", responder.unit},
             {"baud", responder.port_settings.baud},
             {"format", modbus::serial_format_text(responder.port_settings.serial_format)},
             {"description", describe_responder(responder)},
             {"certainty", candidates.empty() ? "unknown" : name_of(certainty_names, candidates.front().certainty)},
             {"other_models", other_models},
             {"devices", devices}});
        if (!responder.configured_as.empty()) list.back()["configured_as"] = responder.configured_as;
    }
    return list;
}

}  // namespace meterbridge::commissioning
