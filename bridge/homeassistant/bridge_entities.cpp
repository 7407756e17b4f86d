// The entities that show the state of the bridge itself. All but one read the message on `bridge/health`.

#include <fmt/core.h>

#include "bridge/base/text.h"
#include "bridge/homeassistant/entity.h"

namespace meterbridge::homeassistant {

namespace {

/// Makes `entity` show one value of the health message. `path` is the keys that lead to the value, such as
/// {"backlog", "messages"}. `expression` is the Jinja expression to show, in which `v` is that value.
Entity health_entity(Entity entity, const Strings& path, std::string_view expression = "v") {
    std::string value(jinja_message);
    for (size_t i = 0; i < path.size(); ++i) {
        // A missing outer key gives an empty object, so that the next `get` does not fail.
        const bool is_last = i + 1 == path.size();
        value += fmt::format(".get({}{})", model::json_string(path[i]), is_last ? "" : ",{}");
    }
    entity.set("state_topic", "~/bridge/health");
    entity.set("value_template", jinja_template(value, expression));
    if (entity.platform == "binary_sensor") {
        entity.set("payload_on", "True");
        entity.set("payload_off", "False");
    }
    return entity;
}

Entity connection_sensor() {
    Entity entity{.platform = "binary_sensor",
                  .key = "connection",
                  .title = "Connection",
                  .enabled_by_default = true,
                  .needs = Entity::Needs::nothing};
    entity.set("state_topic", "~/bridge/availability");
    entity.set("payload_on", "online");
    entity.set("payload_off", "offline");
    entity.set("device_class", "connectivity");
    return entity;
}

void add_bus_entities(std::vector<Entity>& entities, const std::string& bus) {
    const auto add = [&](std::string_view platform, const std::string& key, std::string_view title, bool enabled,
                         std::string_view expression = "v") -> Entity& {
        Entity entity{platform, fmt::format("bus_{}_{}", bus, key), fmt::format("Bus {} {}", bus, title), enabled};
        return entities.emplace_back(health_entity(std::move(entity), {"buses", bus, key}, expression));
    };
    add("binary_sensor", "port_open", "port", true).set("device_class", "connectivity");
    for (const std::string ratio : {"load", "demand"}) {
        auto& entity = add("sensor", ratio, ratio, ratio == "load", "v if v is none else (v*100)|round(1)");
        entity.set("unit_of_measurement", "%");
        entity.set("state_class", "measurement");
        entity.set("suggested_display_precision", 0);
    }
    for (const std::string counter : {"timeouts", "requests", "exceptions", "noise_bytes"}) {
        const auto title = joined(split(counter, '_'), " ");
        add("sensor", counter, title, counter == "timeouts").set("state_class", "total_increasing");
    }
}

}  // namespace

std::vector<Entity> bridge_entities(const config::ResolvedConfig& config) {
    std::vector<Entity> entities;
    const auto add = [&](Entity entity, const Strings& path, std::string_view expression = "v") -> Entity& {
        return entities.emplace_back(health_entity(std::move(entity), path, expression));
    };
    entities.push_back(connection_sensor());
    add({"binary_sensor", "store_problem", "State folder"}, {"store_problem"}, "v is not none")
        .set("device_class", "problem");
    add({"sensor", "devices_online", "Devices online", true}, {"devices_online"}).set("state_class", "measurement");
    add({"sensor", "backlog_messages", "Backlog messages"}, {"backlog", "messages"}).set("state_class", "measurement");
    add({"sensor", "dropped_messages", "Dropped messages"}, {"dropped_messages"})
        .set("state_class", "total_increasing");
    for (const auto& bus : config.buses) add_bus_entities(entities, bus.settings.name);
    for (auto& entity : entities) entity.set("entity_category", "diagnostic");
    return entities;
}

}  // namespace meterbridge::homeassistant
