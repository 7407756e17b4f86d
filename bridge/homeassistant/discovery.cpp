#include "bridge/homeassistant/discovery.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/text.h"
#include "bridge/base/version.h"
#include "bridge/homeassistant/abbreviations.h"
#include "bridge/homeassistant/entity.h"

namespace meterbridge::homeassistant {

namespace {

using payload::Json;

bool is_letter_or_digit(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9'); }

/// Identifies a device in discovery topics and unique ids. The prefix `site/a` and the device `main` give
/// `meterbridge-site_2fa-main`. Every character of the prefix but letters and digits is written in hex, including `-`
/// and `_`, so two different pairs of prefix and name never give the same id.
std::string node_id(const std::string& prefix, const std::string& name) {
    std::string id = "meterbridge-";
    for (const char c : prefix)
        id += is_letter_or_digit(c) ? std::string(1, c) : fmt::format("_{:02x}", static_cast<unsigned char>(c));
    return id + "-" + name;
}

/// Converts text to the form of an entity id: lower case, with single underscores between words. `_Hall--2` gives
/// `hall_2`.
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

/// What all entities of one Home Assistant device have in common. The bridge itself is also such a device.
struct DeviceDescription {
    std::string node_id;
    std::string entity_id_prefix;
    std::string title;
    Json details;       ///< the members of `device` other than its id and name
    Json card;          ///< further members, which only one entity has, so that one message can change them
    Json availability;  ///< the options that name the availability topics
};

bool has_default_prefix(const config::MqttSettings& mqtt) { return mqtt.prefix == config::MqttSettings().prefix; }

Json bridge_availability() { return Json::object({{"availability_topic", "~/bridge/availability"}}); }

/// Home Assistant shows "MODEL by VENDOR", so the title "Acme AM3" must lose its vendor.
std::string title_without_vendor(const model::ModelInfo& model) {
    const bool starts_with_vendor = lower_case(model.title).starts_with(lower_case(model.vendor) + " ");
    return std::string(trimmed(model.title.substr(starts_with_vendor ? model.vendor.size() : 0)));
}

/// Home Assistant keeps what it was last told of a key that is missing. So an empty text is sent too, to clear the
/// serial number of a meter that has been replaced by one without.
Json describe_card(const CardDetails& card, const std::string& fragment) {
    auto members = Json::object();
    const auto& [serial_number, software_version, hardware_version] = card.nameplate;
    if (serial_number) members["serial_number"] = *serial_number;
    if (software_version) members["sw_version"] = *software_version;
    if (hardware_version) members["hw_version"] = *hardware_version;
    if (!card.page_url.empty()) members["configuration_url"] = card.page_url + fragment;
    return members;
}

DeviceDescription describe_bridge(const config::MqttSettings& mqtt, const CardDetails& card) {
    return {.node_id = node_id(mqtt.prefix, "bridge"),
            .entity_id_prefix = mqtt.prefix,
            .title = has_default_prefix(mqtt) ? "meterbridge" : "meterbridge " + mqtt.prefix,
            .details = {{"model", "meterbridge"}, {"sw_version", program_version}},
            .card = describe_card(card, ""),
            .availability = bridge_availability()};
}

DeviceDescription describe_device(const config::MqttSettings& mqtt, const config::Device& device,
                                  const CardDetails& card) {
    const auto& name = device.name();
    Json details{{"model", title_without_vendor(device.model())}, {"via_device", node_id(mqtt.prefix, "bridge")}};
    if (!device.model().vendor.empty()) details["manufacturer"] = device.model().vendor;
    // The device's entities are available only while both the bridge and the device are online.
    const auto topics = Json::array(
        {Json::object({{"topic", "~/bridge/availability"}}), Json::object({{"topic", "~/" + name + "/availability"}})});
    return {.node_id = node_id(mqtt.prefix, name),
            .entity_id_prefix = has_default_prefix(mqtt) ? name : mqtt.prefix + "_" + name,
            .title = trimmed(device.title()).empty() ? name : device.title(),
            .details = std::move(details),
            .card = describe_card(card, "#meter=" + name),
            .availability = {{"availability", topics}, {"availability_mode", "all"}}};
}

/// Which entity has the card's details: the first that is enabled, as Home Assistant ignores updates of the others.
size_t card_entity_place(const std::vector<Entity>& entities) {
    const auto enabled = std::ranges::find(entities, true, &Entity::enabled_by_default);
    return enabled == entities.end() ? 0 : static_cast<size_t>(enabled - entities.begin());
}

/// Builds the config messages of one device. A large site has 70,000 entities, so the parts that they share are
/// prepared once, and each entity's options are moved into its message.
class ConfigBuilder {
public:
    ConfigBuilder(const config::Settings& settings, DeviceDescription description)
        : settings_(settings), description_(std::move(description)) {
        availability_ = abbreviate_keys(description_.availability);
        short_device_ = abbreviate_keys({{"identifiers", description_.node_id}, {"name", description_.title}});
        full_device_ = short_device_;
        full_device_.update(abbreviate_keys(description_.details));
        origin_ = abbreviate_keys({{"name", "meterbridge"}, {"sw_version", program_version}});
    }

    std::vector<RetainedMessage> build(std::vector<Entity> entities) const {
        std::vector<RetainedMessage> messages;
        messages.reserve(entities.size());
        const auto card_place = card_entity_place(entities);
        for (auto& entity : entities) {
            // Home Assistant merges what all entities say about their device, so the many disabled entities leave the
            // details out. The first entity always has them, in case none is enabled.
            const bool with_details = entity.enabled_by_default || messages.empty();
            auto topic = fmt::format("{}/{}/{}/{}/config", settings_.homeassistant.prefix, entity.platform,
                                     description_.node_id, entity.key);
            messages.push_back({std::move(topic), payload::dump(config_json(std::move(entity), with_details,
                                                                            messages.size() == card_place))});
        }
        return messages;
    }

private:
    Json config_json(Entity entity, bool with_details, bool with_card) const {
        constexpr size_t max_common_keys = 10;
        auto config = payload::reserved_object(entity.options.size() + max_common_keys);
        auto& members = config.get_ref<Json::object_t&>();
        const auto add = [&](std::string_view key, Json value) {
            members.emplace_back(abbreviate_key(key), std::move(value));
        };
        const auto object_id = slug(description_.entity_id_prefix + "_" + entity.key);
        add("~",
            settings_.mqtt.prefix);  // the base topic, which Home Assistant substitutes for `~` in the topics below
        add("name", std::move(entity.title));
        add("unique_id", description_.node_id + "." + entity.key);
        // Home Assistant knows only `object_id` before 2025.10, and only `default_entity_id` from 2026.4.
        add("object_id", object_id);
        add("default_entity_id", fmt::format("{}.{}", entity.platform, object_id));
        for (auto& [key, value] : entity.options) add(key, std::move(value));
        if (!entity.enabled_by_default) add("enabled_by_default", false);
        if (entity.needs == Entity::Needs::device) config.update(availability_);
        if (entity.needs == Entity::Needs::bridge) config.update(abbreviate_keys(bridge_availability()));
        auto device = with_details ? full_device_ : short_device_;
        if (with_card) device.update(abbreviate_keys(description_.card));
        add("device", std::move(device));
        if (with_details) add("origin", origin_);
        return config;
    }

    const config::Settings& settings_;
    DeviceDescription description_;
    // The keys inside these are already abbreviated.
    Json availability_;
    Json short_device_;
    Json full_device_;
    Json origin_;
};

}  // namespace

std::vector<RetainedMessage> discovery_configs(const config::ResolvedConfig& config, const std::string& name,
                                               const CardDetails& card) {
    const auto& settings = config.settings;
    if (!settings.homeassistant.enabled) return {};
    if (name == "bridge")
        return ConfigBuilder(settings, describe_bridge(settings.mqtt, card)).build(bridge_entities(config));
    const auto device = config.find_device(name);
    if (!device) return {};
    return ConfigBuilder(settings, describe_device(settings.mqtt, *device, card))
        .build(device_entities(*device, config.publish_rules(name)));
}

std::optional<RetainedMessage> card_config(const config::ResolvedConfig& config, const std::string& name,
                                           const CardDetails& card) {
    const auto& settings = config.settings;
    const auto device = settings.homeassistant.enabled ? config.find_device(name) : nullptr;
    auto entities = device ? device_entities(*device, config.publish_rules(name)) : std::vector<Entity>();
    if (entities.empty()) return std::nullopt;
    return ConfigBuilder(settings, describe_device(settings.mqtt, *device, card))
        .build({std::move(entities[card_entity_place(entities)])})
        .front();
}

std::string discovery_filter(const DeviceTopics& topics) {
    return fmt::format("{}/+/{}/+/config", topics.discovery_prefix,
                       topics.name == "+" ? "+" : node_id(topics.prefix, topics.name));
}

std::optional<std::string> announced_device(const RetainedMessage& message, const std::string& prefix) {
    const auto levels = split(message.topic, '/');
    if (levels.size() < 5 || levels.back() != "config") return std::nullopt;
    const auto& node = levels[levels.size() - 3];
    const auto& key = levels[levels.size() - 2];
    const auto start = node_id(prefix, "");
    // Users may add entities of their own to a device's node, but those do not have the bridge's form of unique id.
    const auto unique_id = fmt::format(R"("{}":"{}.{}")", abbreviate_key("unique_id"), node, key);
    if (!node.starts_with(start) || message.payload.find(unique_id) == std::string::npos) return std::nullopt;
    return node.substr(start.size());
}

}  // namespace meterbridge::homeassistant
