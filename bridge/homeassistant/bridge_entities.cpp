#include <fmt/core.h>

#include "bridge/homeassistant/entity.h"

namespace meterbridge::homeassistant {
namespace {

/// `shown` is an expression over `v`, which is what `path` leads to in the health message.
Entity from_health(Entity entity, const Strings& path, std::string_view shown = "v") {
    std::string value(template_message);
    for (size_t i = 0; i < path.size(); ++i)
        value += fmt::format(".get({}{})", model::json_string(path[i]), i + 1 < path.size() ? ",{}" : "");
    entity.set("stat_t", "~/bridge/health").set("val_tpl", fmt::format("{{%set v={}%}}{{{{{}}}}}", value, shown));
    if (entity.platform == "binary_sensor") entity.set("pl_on", "True").set("pl_off", "False");
    return entity;
}

void add_bus(std::vector<Entity>& entities, const std::string& bus) {
    const auto add = [&](std::string_view platform, const std::string& key, std::string_view title, bool enabled,
                         std::string_view shown = "v") -> Entity& {
        return entities.emplace_back(
            from_health({platform, fmt::format("bus_{}_{}", bus, key), fmt::format("Bus {} {}", bus, title), enabled},
                        {"buses", bus, key}, shown));
    };
    add("binary_sensor", "port_open", "port", true).set("dev_cla", "connectivity");
    for (const std::string share : {"load", "demand"}) {
        add("sensor", share, share, share == "load", "v if v is none else (v*100)|round(1)")
            .set("unit_of_meas", "%")
            .set("stat_cla", "measurement")
            .set_json("sug_dsp_prc", "0");
    }
    for (const std::string count : {"timeouts", "requests", "exceptions", "noise_bytes"})
        add("sensor", count, joined(split(count, '_'), " "), count == "timeouts").set("stat_cla", "total_increasing");
}

}  // namespace

std::vector<Entity> bridge_entities(const config::ResolvedConfig& config) {
    std::vector<Entity> entities{
        Entity{"binary_sensor", "connection", "Connection", true, true}
            .set("stat_t", "~/bridge/availability")
            .set("pl_on", "online")
            .set("pl_off", "offline")
            .set("dev_cla", "connectivity"),
        from_health({"binary_sensor", "store_problem", "State folder"}, {"store_problem"}, "v is not none")
            .set("dev_cla", "problem"),
        from_health({"sensor", "devices_online", "Devices online", true}, {"devices_online"})
            .set("stat_cla", "measurement"),
        from_health({"sensor", "backlog_messages", "Backlog messages"}, {"backlog", "messages"})
            .set("stat_cla", "measurement"),
        from_health({"sensor", "dropped_messages", "Dropped messages"}, {"dropped_messages"})
            .set("stat_cla", "total_increasing")};
    for (const auto& bus : config.buses) add_bus(entities, bus.settings.name);
    for (auto& entity : entities) entity.set("ent_cat", "diagnostic");
    return entities;
}

}  // namespace meterbridge::homeassistant
