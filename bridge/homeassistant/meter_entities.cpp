#include <fmt/core.h>

#include <algorithm>

#include "bridge/homeassistant/classes.h"
#include "bridge/homeassistant/entity.h"

namespace meterbridge::homeassistant {
namespace {

/// For a number whose range depends on the meter's other settings. The bridge checks the real one.
constexpr model::ValueRange any_number{-1e15, 1e15, 0};
constexpr double finest_step = 0.001;

std::string json_list(Strings texts) {
    for (auto& text : texts) text = model::json_string(text);
    return "[" + joined(texts, ",") + "]";
}

/// Writes that must be confirmed with the device's name never become controls.
bool is_control(const config::BusDevice& device, const model::Point& point) {
    return point.write && device.may_write(point) && !point.write->is_dangerous();
}

std::string state_topic(const config::BusDevice& device, size_t group) {
    return "~/" + device.name() + "/state/" + device.register_map->groups[group].name;
}

/// Names are identifiers, and no other text of a user or a mapping gets into a template.
std::string value_in_template(const model::Point& point) {
    return fmt::format("{}.get('{}')", template_message, point.name);
}

/// An entity that shows a point; or else `shown`, an expression over its value `v`. `None` is unknown.
Entity showing(const config::BusDevice& device, const model::Point& point, std::string_view platform,
               std::string_view shown = "") {
    Entity entity{platform, point.name, point.title, is_primary(*device.register_map, point)};
    const auto value = value_in_template(point);
    entity.set("stat_t", state_topic(device, point.group));
    entity.set("val_tpl", shown.empty() ? "{{" + value + "}}" : fmt::format("{{%set v={}%}}{{{{{}}}}}", value, shown));
    if (!point.unit.empty() && (point.field.kind == model::Kind::number || point.field.kind == model::Kind::spectrum))
        entity.set("unit_of_meas", point.unit);
    return entity;
}

/// Older releases, and all text entities, would show the word None.
constexpr std::string_view text_or_unknown = "'unknown' if v is none else v";

Entity measuring(Entity entity, const model::RegisterMap& register_map, const model::Point& point) {
    if (const auto kind = sensor_class(point); !kind.empty()) entity.set("dev_cla", kind);
    if (const auto kind = state_class(register_map, point); !kind.empty()) entity.set("stat_cla", kind);
    entity.set_json("sug_dsp_prc", std::to_string(display_decimals(register_map, point)));
    return entity;
}

/// One entity for all orders, which are its attributes: an entity each would be hundreds a meter.
Entity spectrum_sensor(const config::BusDevice& device, const model::Point& point) {
    auto entity = showing(device, point, "sensor",
                          "(v or {}).items()|rejectattr(0,'in',['0','1'])|map(attribute=1)|reject('none')|max|d(None)");
    entity.title += ", largest";
    entity.set("json_attr_t", state_topic(device, point.group));
    entity.set("json_attr_tpl", "{{(" + value_in_template(point) + " or {})|tojson}}");
    return measuring(std::move(entity), *device.register_map, point);
}

Entity flag_sensor(const config::BusDevice& device, const model::Point& point) {
    auto entity = showing(device, point, "binary_sensor");
    entity.set("pl_on", "True").set("pl_off", "False");
    if (is_problem(*device.register_map, point)) entity.set("dev_cla", "problem");
    return entity;
}

Entity sensor_for(const config::BusDevice& device, const model::Point& point) {
    const auto kind = point.field.kind;
    auto entity = kind == model::Kind::number ? measuring(showing(device, point, "sensor"), *device.register_map, point)
                  : kind == model::Kind::spectrum ? spectrum_sensor(device, point)
                  : kind == model::Kind::boolean  ? flag_sensor(device, point)
                                                  : showing(device, point, "sensor", text_or_unknown);
    if (is_diagnostic(*device.register_map, point)) entity.set("ent_cat", "diagnostic");
    return entity;
}

Entity number_control(const config::BusDevice& device, const model::Point& point) {
    auto range = model::writable_range(point.field, model::unknown_point).value_or(any_number);
    if (range.min >= range.max) range = any_number;
    const auto min = format_number(range.min);
    const auto max = format_number(range.max);
    // Home Assistant drops a state that is out of range, and would go on showing the one before.
    auto entity = showing(device, point, "number", fmt::format("v if v is number and {}<=v<={} else None", min, max));
    entity.set_json("min", min).set_json("max", max).set("mode", "box");
    entity.set_json("step", format_number(std::max(range.step, finest_step)));
    return entity;
}

Entity select_control(const config::BusDevice& device, const model::Point& point) {
    // To a select the word none means unknown, so such a label goes by another name.
    Strings options;
    bool renamed = false;
    for (const auto& label : point.field.labels) {
        const bool reserved = lower_case(label.name) == "none";
        options.push_back(reserved ? "(none)" : label.name);
        renamed |= reserved;
    }
    auto entity = showing(device, point, "select", renamed ? "'(none)' if v and v|lower=='none' else v" : "");
    entity.set_json("ops", json_list(options));
    entity.set("cmd_tpl",
               renamed ? "{{{'value':'none' if value=='(none)' else value}|tojson}}" : "{{{'value':value}|tojson}}");
    return entity;
}

Entity commanding(Entity entity, const config::BusDevice& device, const model::Point& point) {
    entity.set("cmd_t", "~/" + device.name() + "/set/" + point.name);
    const bool setting = point.write && point.write->access == model::Access::settings;
    if (setting) entity.set("ent_cat", "config");
    entity.enabled =
        point.primary.value_or(!setting || point.role == model::Role::ct_ratio || point.role == model::Role::pt_ratio);
    return entity;
}

Entity control_for(const config::BusDevice& device, const model::Point& point) {
    const auto kind = point.field.kind;
    auto entity = kind == model::Kind::number  ? number_control(device, point)
                  : kind == model::Kind::label ? select_control(device, point)
                  : kind == model::Kind::boolean
                      ? showing(device, point, "switch").set("stat_on", "True").set("stat_off", "False")
                      : showing(device, point, "text", text_or_unknown);
    return commanding(std::move(entity), device, point);
}

void add_point(std::vector<Entity>& entities, const config::BusDevice& device, const model::Point& point) {
    const bool control = is_control(device, point);
    if (point.write && point.write->is_action) {
        if (control && point.write->inputs().empty() && !point.write->rebases)
            entities.push_back(commanding({"button", point.name, point.title}, device, point));
    } else if (control && point.role == model::Role::clock && point.readable) {
        entities.push_back(sensor_for(device, point));
        entities.push_back(commanding({"button", "set_clock", "Set clock"}, device, point).set("pl_prs", "now"));
    } else if (point.readable) {
        entities.push_back(control ? control_for(device, point) : sensor_for(device, point));
    }
}

/// One flag for all the alarms of the group `status`, unless the meter has its own.
void add_any_alarm(std::vector<Entity>& entities, const config::BusDevice& device) {
    const auto& register_map = *device.register_map;
    const auto group = register_map.find_group("status");
    if (!group || !device.is_updated(*group) || register_map.find_point("alarm")) return;
    Strings names;
    for (const auto index : register_map.groups[*group].points) {
        if (is_problem(register_map, register_map.points[index]))
            names.push_back("'" + register_map.points[index].name + "'");
    }
    if (names.empty()) return;
    entities.push_back(
        Entity{"binary_sensor", "alarm", "Alarm", true}
            .set("stat_t", state_topic(device, *group))
            .set("val_tpl", fmt::format("{{%set v={}.items()|selectattr(0,'in',[{}])|map(attribute=1)|list%}}"
                                        "{{{{'ON' if true in v else 'OFF' if v and none not in v else None}}}}",
                                        template_message, joined(names, ",")))
            .set("dev_cla", "problem"));
}

/// Home Assistant refuses an event whose type is not listed.
void add_events(std::vector<Entity>& entities, const config::BusDevice& device) {
    const auto& register_map = *device.register_map;
    std::set<std::string> types;
    const bool logs = register_map.log && device.is_updated(register_map.log->group);
    if (logs) {
        types.insert("alarm");
        const auto cause = std::ranges::find(register_map.log->fields, "cause");
        if (cause != register_map.log->fields.end()) {
            const auto place = static_cast<size_t>(cause - register_map.log->fields.begin());
            for (const auto& label : register_map.points[register_map.log->records.at(0).at(place)].field.labels)
                types.insert(label.name);
        }
    }
    for (const auto& point : register_map.points) {
        if (point.counter != model::Counter::no) types.insert("counter_reset");
        if (point.field.kind == model::Kind::boolean && point.write && point.write->access == model::Access::control)
            types.insert("switched_back");
    }
    if (types.empty()) return;
    entities.push_back(Entity{"event", "event", "Event", logs}
                           .set("stat_t", "~/" + device.name() + "/event")
                           .set_json("evt_typ", json_list({types.begin(), types.end()})));
}

}  // namespace

std::vector<Entity> meter_entities(const config::BusDevice& device) {
    std::vector<Entity> entities;
    for (const auto& point : device.register_map->points) {
        // A group of nothing but actions is off for want of anything to read.
        const bool on = device.is_updated(point.group) ||
                        (!point.readable && device.register_map->groups[point.group].points.empty());
        if (on && !point.hidden) add_point(entities, device, point);
    }
    add_any_alarm(entities, device);
    add_events(entities, device);
    return entities;
}

}  // namespace meterbridge::homeassistant
