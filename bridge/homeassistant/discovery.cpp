#include "bridge/homeassistant/discovery.h"

#include <fmt/core.h>

#include "bridge/base/version.h"
#include "bridge/homeassistant/entity.h"

namespace meterbridge::homeassistant {
namespace {

bool is_letter_or_digit(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9'); }

/// No `-` is left in the prefix, so no other prefix and name give the same id.
std::string node_id(const std::string& prefix, const std::string& name) {
    std::string id = "meterbridge-";
    for (const char c : prefix)
        id += is_letter_or_digit(c) ? std::string(1, c) : fmt::format("_{:02x}", static_cast<unsigned char>(c));
    return id + "-" + name;
}

/// As an entity id must be: lower case, with single underscores between the words.
std::string slug(std::string_view text) {
    std::string words;
    for (const char c : lower_case(text)) {
        if (is_letter_or_digit(c)) {
            words += c;
        } else if (!words.empty() && words.back() != '_') {
            words += '_';
        }
    }
    if (words.ends_with('_')) words.pop_back();
    return words;
}

/// A device, as Home Assistant knows it.
struct Owner {
    std::string name;
    std::string title;
    std::string stem;     ///< of its entity ids
    std::string details;  ///< further members of `device`, each after a comma
};

std::vector<RetainedMessage> configs_of(const config::Settings& settings, const Owner& owner,
                                        const std::vector<Entity>& entities) {
    const auto node = node_id(settings.mqtt.prefix, owner.name);
    const auto base = model::json_string(settings.mqtt.prefix);
    const auto availability =
        owner.name == "bridge"
            ? R"(,"avty_t":"~/bridge/availability")"
            : fmt::format(R"(,"avty":[{{"t":"~/bridge/availability"}},{{"t":"~/{}/availability"}}],"avty_mode":"all")",
                          owner.name);
    const auto device = fmt::format(R"(,"dev":{{"ids":"{}","name":{})", node, model::json_string(owner.title));
    const auto details = fmt::format(R"({}}},"o":{{"name":"meterbridge","sw":"{}"}})", owner.details, program_version);
    std::vector<RetainedMessage> configs;
    configs.reserve(entities.size());
    for (const auto& entity : entities) {
        // Releases before 2025.10 know only `obj_id`, and those from 2026.4 only `def_ent_id`.
        auto json = fmt::format(R"({{"~":{0},"name":{1},"uniq_id":"{2}.{3}","obj_id":"{4}","def_ent_id":"{5}.{4}"{6})",
                                base, model::json_string(entity.title), node, entity.key,
                                slug(owner.stem + "_" + entity.key), entity.platform, entity.members);
        if (!entity.enabled) json += R"(,"en":false)";
        if (!entity.always_available) json += availability;
        // Home Assistant merges what entities say of their device, so the many disabled ones need not repeat it.
        json.append(device).append(entity.enabled || configs.empty() ? details : "}").append("}");
        configs.push_back(
            {fmt::format("{}/{}/{}/{}/config", settings.homeassistant.prefix, entity.platform, node, entity.key),
             std::move(json)});
    }
    return configs;
}

}  // namespace

std::vector<RetainedMessage> discovery_configs(const config::ResolvedConfig& config, const std::string& name) {
    if (!config.settings.homeassistant.enabled) return {};
    const auto& prefix = config.settings.mqtt.prefix;
    const bool usual_prefix = prefix == config::MqttSettings().prefix;
    if (name == "bridge") {
        const Owner bridge{name, usual_prefix ? "meterbridge" : "meterbridge " + prefix, prefix,
                           fmt::format(R"(,"mdl":"meterbridge","sw":"{}")", program_version)};
        return configs_of(config.settings, bridge, bridge_entities(config));
    }
    const auto device = config.find_bus_device(name);
    if (!device) return {};
    const auto& model = device->register_map->model;
    const auto& title = device->settings.title;
    Owner meter{
        name, trimmed(title).empty() ? name : title, usual_prefix ? name : prefix + "_" + name,
        fmt::format(R"(,"mdl":{},"via_device":"{}")", model::json_string(model.title), node_id(prefix, "bridge"))};
    if (!model.vendor.empty()) meter.details += R"(,"mf":)" + model::json_string(model.vendor);
    return configs_of(config.settings, meter, meter_entities(*device));
}

std::string discovery_filter(const config::ResolvedConfig& config, const std::string& name) {
    return fmt::format("{}/+/{}/+/config", config.settings.homeassistant.prefix,
                       node_id(config.settings.mqtt.prefix, name));
}

}  // namespace meterbridge::homeassistant
