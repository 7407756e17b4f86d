// A control in Home Assistant shows the state that was read from the meter. So after a failed command it springs back,
// and MQTT has no way to say why. These entities read `DEVICE/result`, and show the reason beside the control.

#include <fmt/core.h>

#include "bridge/homeassistant/entity.h"
#include "bridge/model/totals.h"
#include "bridge/payload/payloads.h"

namespace meterbridge::homeassistant {

namespace {

/// They stay available while only the meter is offline, as that is often the very reason for a failure.
Entity result_entity(const config::Device& device, std::string_view platform, std::string key, std::string title) {
    Entity entity{platform, std::move(key), std::move(title), true, Entity::Needs::bridge};
    entity.set("state_topic", "~/" + device.name() + "/result");
    return entity;
}

Entity last_command_sensor(const config::Device& device, const std::vector<size_t>& controls) {
    const auto is_point = [&](const std::string& name) { return device.find_point(name).has_value(); };
    auto entity = result_entity(device, "sensor", model::first_unused_name("last_command", is_point), "Last command");
    // A JSON object of strings is also a Jinja literal, in which a user's title stays text whatever it holds.
    auto titles = payload::Json::object();
    for (const auto index : controls) titles[device.point(index).name] = device.point(index).title;
    // Home Assistant rejects a state of over 255 characters. The attribute has the whole message.
    const auto state = fmt::format(
        "({}.get(v.point,v.point)~(': done' if v.ok else ' failed: '~v.message))"
        "|truncate(255,true,'…',0) if 'ok' in v else 'unknown'",
        payload::dump(titles));
    entity.set("value_template", jinja_template(jinja_message, state));
    entity.set("json_attributes_topic", "~/" + device.name() + "/result");
    entity.set("json_attributes_template",
               jinja_template(jinja_message,
                              "{'point':v.get('point'),'error':v.get('error'),'message':v.get('message')}|tojson"));
    entity.set("icon", "mdi:message-text-outline");
    return entity;
}

/// For automations. Unlike the sensor, it also changes if a command fails twice in the same way.
Entity command_failed_event(const config::Device& device) {
    auto entity = result_entity(device, "event", "command_failed", "Command failed");
    entity.set("event_types", payload::all_error_names());
    // Home Assistant ignores an event that is an empty text.
    entity.set("value_template", jinja_template(jinja_message,
                                                "{'event_type':v.error,'point':v.point,'message':v.message}|tojson "
                                                "if 'error' in v else ''"));
    entity.set("icon", "mdi:alert-circle-outline");
    return entity;
}

}  // namespace

std::vector<Entity> result_entities(const config::Device& device, const std::vector<size_t>& controls) {
    return {last_command_sensor(device, controls), command_failed_event(device)};
}

}  // namespace meterbridge::homeassistant
