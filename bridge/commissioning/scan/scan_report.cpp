#include "bridge/commissioning/scan/scan_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstring>
#include <span>

#include "bridge/modbus/port_history.h"

namespace meterbridge::commissioning {
namespace {

/// `text` as a YAML scalar, quoted if necessary. `${` becomes `$${`, so that loading the configuration does not expand
/// it as an environment variable.
std::string yaml_text(const std::string& text) {
    const auto is_plain = [](unsigned char letter) {
        return std::isalnum(letter) != 0 || std::strchr("/._-:+", letter);
    };
    if (std::ranges::all_of(text, is_plain) && !text.ends_with(':')) return text;
    auto quoted = model::json_string(text);
    for (auto at = quoted.find("${"); at != std::string::npos; at = quoted.find("${", at + 3))
        quoted.insert(at, 1, '$');
    return quoted;
}

/// One entry of the `devices` list.
std::string device_entry(const Responder& responder, const SuggestedDevice& device) {
    auto entry = fmt::format("      - name: {}\n        model: {}  # {}\n        address: {}\n", device.name,
                             yaml_text(device.register_map->model.name), describe_responder(responder), responder.unit);
    if (const auto options = changed_options(*device.register_map); !options.empty())
        entry += fmt::format("        options: {{{}}}\n", joined(options));
    if (device.read_only) entry += "        allow: []  # read-only until you are sure of the model\n";
    if (device.timeout) {
        entry += fmt::format("        timeout: {}  # it took {} ms to reply\n", format_duration(*device.timeout),
                             responder.delay / 1ms);
    }
    return entry;
}

/// A name like `meter-1`, or `meter-1-4` for board 4 of a meter with several boards.
std::string device_name(const Responder& responder, const model::RegisterMap& register_map) {
    auto name = fmt::format("meter-{}", responder.unit);
    for (const auto& option : register_map.model.options) {
        if (!option.selects_device || responder.candidates.front().devices.size() == 1) continue;
        name += fmt::format("-{}", lower_case(model::to_text(register_map.options.at(option.name))));
    }
    std::ranges::replace_if(
        name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '-');
    return name;
}

/// The settings that found the meters, with the adapter's stable name and the format that its driver really used.
modbus::PortSettings settings_to_configure(modbus::PortSettings port_settings) {
    auto& port = port_settings.port;
    if (port.protocol != modbus::Protocol::serial) return port_settings;
    port_settings.serial_format =
        modbus::PortHistory::of(port.text).actual_format().value_or(port_settings.serial_format);
    if (auto name = modbus::better_port_name(port.text); !name.empty()) port.text = std::move(name);
    return port_settings;
}

}  // namespace

std::vector<SuggestedDevice> suggest_devices(const Responder& responder) {
    if (responder.candidates.empty()) return {};
    const auto& best = responder.candidates.front();
    std::optional<Duration> timeout;
    if (2 * responder.delay > config::DeviceSettings().timeout)
        timeout = std::min(std::chrono::ceil<std::chrono::seconds>(2 * responder.delay), 30s);
    std::vector<SuggestedDevice> devices;
    devices.reserve(best.devices.size());
    for (const auto& register_map : best.devices)
        devices.push_back(
            {device_name(responder, *register_map), register_map, best.certainty == Certainty::possible, timeout});
    return devices;
}

std::string describe_responder(const Responder& responder) {
    if (!responder.error.empty()) return "not recognised: " + responder.error;
    if (responder.candidates.empty()) return "unknown: it answers, but like none of the models";
    const auto& best = responder.candidates.front();
    Strings others;
    for (const auto& other : std::span(responder.candidates).subspan(1)) others.push_back(other.model().name);
    const auto& title = best.model().title;
    if (!others.empty()) {
        return fmt::format("{}: {} fits best, but it may be {}; check the nameplate",
                           best.certainty == Certainty::possible ? "doubtful" : "ambiguous", title,
                           joined(others, " or "));
    }
    if (best.certainty == Certainty::sure) return fmt::format("sure: {}, by its identity registers", title);
    if (best.certainty == Certainty::likely) return fmt::format("likely: {}, by its values", title);
    return fmt::format("doubtful: {} fits in part; check the nameplate", title);
}

std::string suggest_configuration(const ScanResult& result, const std::vector<std::filesystem::path>& mapping_folders) {
    std::string devices;
    std::string unknown;
    for (const auto& responder : result.responders) {
        if (responder.candidates.empty()) {
            unknown +=
                fmt::format("      # address {}: {}\n", responder.unit, printable(describe_responder(responder)));
            continue;
        }
        for (const auto& device : suggest_devices(responder)) devices += device_entry(responder, device);
    }
    if (devices.empty()) return {};
    std::string text = "mqtt:\n  url: mqtt://localhost:1883\n  retained_commands: refuse\n";
    if (!mapping_folders.empty()) text += "mappings:\n";
    for (const auto& folder : mapping_folders) text += fmt::format("  - {}\n", yaml_text(absolute(folder).string()));
    const auto port_settings = settings_to_configure(result.port_settings);
    text += fmt::format(
        "buses:\n  - name: bus\n    port: {}\n    baud: {}{}\n    format: {}\n", yaml_text(port_settings.port.text),
        port_settings.baud,
        port_settings.port.protocol == modbus::Protocol::serial ? "" : "  # of the gateway's serial side; not detected",
        modbus::serial_format_text(port_settings.serial_format));
    if (port_settings.rs485) text += "    rs485: true\n";
    return text + "    devices:\n" + devices + unknown;
}

}  // namespace meterbridge::commissioning
