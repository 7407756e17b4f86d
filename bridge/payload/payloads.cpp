#include "bridge/payload/payloads.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "bridge/base/version.h"

namespace meterbridge::payload {
namespace {

using Object = nlohmann::ordered_json;

std::string dumped(const Object& object) { return object.dump(-1, ' ', false, Object::error_handler_t::replace); }

Object as_object(const model::Value& value) { return Object::parse(model::to_json(value)); }

/// `name` is an identifier, which needs no escaping.
void append_member(std::string& json, std::string_view name, const model::Value& value) {
    json.append(",\"").append(name).append("\":").append(model::to_json(value));
}

Object describe_field(const model::Field& field, const std::string& unit, bool writable) {
    Object described{{"type", model::kind_name(field.kind)}};
    if (!unit.empty()) described["unit"] = unit;
    for (const auto& label : field.labels) described["labels"].push_back(label.name);
    if (field.kind == model::Kind::spectrum)
        described["orders"] = {field.first_order, field.first_order + field.range.count / field.words - 1};
    if (const auto range = writable && field.kind == model::Kind::number
                               ? model::writable_range(field, model::unknown_point)
                               : std::nullopt) {
        described["range"] = {as_object(range->min), as_object(range->max)};
        if (range->step > 0) described["step"] = as_object(range->step);
    }
    return described;
}

Object describe_point(const config::Device& device, const model::Point& point) {
    const bool action = point.write && point.write->is_action;
    Object described{{"group", device.register_map->groups[point.group].name}, {"title", point.title}};
    described.update(action ? Object{{"type", "action"}}
                            : describe_field(point.field, point.unit, point.write.has_value()));
    if (point.counter != model::Counter::no)
        described["counter"] = point.counter == model::Counter::net ? "net" : "rising";
    described["access"] = point.write ? model::access_name(point.write->access) : "read";
    if (!point.write) return described;
    described["allowed"] = device.may_write(point);
    if (!point.readable) described["write_only"] = true;
    for (const auto* input : action ? point.write->inputs() : std::vector<const model::WriteArgument*>()) {
        described["fields"][input->name] = describe_field(input->field, input->unit, true);
    }
    return described;
}

double to_thousandths(double share) { return std::round(share * 1000) / 1000; }

}  // namespace

std::string error_name(CommandError error) {
    return split("unknown_point not_allowed bad_value busy no_reply refused not_confirmed", ' ')
        .at(static_cast<size_t>(error));
}

std::string describe_rate(const model::Rate& rate) {
    return !rate                           ? "off"
           : *rate == model::on_connecting ? "on connecting"
           : *rate == 0s                   ? "continuously"
                                           : format_duration(*rate);
}

std::string state_payload(const Reading& reading) {
    const auto& register_map = *reading.device->register_map;
    const auto& points = register_map.groups[reading.group].points;
    auto json = fmt::format(R"({{"time":"{}")", format_utc(reading.time));
    json.reserve(40 + 32 * points.size());
    for (size_t i = 0; i < points.size(); ++i)
        append_member(json, register_map.points[points[i]].name, reading.values[i]);
    return json += '}';
}

std::string event_payload(const Event& event) {
    auto json = fmt::format(R"({{"time":"{}")", format_utc(event.time));
    append_member(json, "event_type", event.type);
    append_member(json, "source", event.from_log ? "meter" : "bridge");
    for (const auto& [name, value] : event.fields) append_member(json, name, value);
    return json += '}';
}

std::string result_payload(const CommandResult& result) {
    auto json = fmt::format(R"({{"id":{})", result.id.sender_id);
    append_member(json, "point", result.id.point);
    append_member(json, "ok", !result.failure);
    if (!result.failure || model::is_known(result.value)) append_member(json, "value", result.value);
    if (result.failure) {
        append_member(json, "error", error_name(result.failure->error));
        append_member(json, "message", result.failure->message);
    } else {
        if (!result.confirmed) append_member(json, "confirmed", false);
        if (!result.note.empty()) append_member(json, "message", result.note);
    }
    return json += '}';
}

std::string meta_payload(const config::Device& device) {
    const auto& register_map = *device.register_map;
    Object meta{{"name", device.name()},
                {"title", device.settings.title},
                {"model", register_map.model.name},
                {"model_title", register_map.model.title},
                {"bus", device.bus},
                {"address", device.settings.address},
                {"options", Object::object()},
                {"groups", Object::object()},
                {"points", Object::object()}};
    for (const auto& [name, value] : register_map.options) meta["options"][name] = as_object(value);
    for (size_t i = 0; i < register_map.groups.size(); ++i)
        meta["groups"][register_map.groups[i].name] = describe_rate(device.rates[i]);
    auto& points = meta["points"].get_ref<Object::object_t&>();
    points.reserve(register_map.points.size());  // or each growth would copy them all
    for (const auto& point : register_map.points) {
        if (!point.hidden) points.emplace_back(point.name, describe_point(device, point));
    }
    return dumped(meta);
}

std::string info_payload(const config::ResolvedConfig& config, const std::string& instance) {
    Object info{{"version", program_version}, {"instance", instance}, {"devices", Object::array()}};
    for (const auto& bus : config.buses) {
        for (const auto& device : bus.devices) {
            const auto& settings = device->settings;
            info["devices"].push_back({{"name", settings.name},
                                       {"title", settings.title},
                                       {"model", settings.model},
                                       {"bus", device->bus},
                                       {"address", settings.address}});
        }
    }
    return dumped(info);
}

std::string health_payload(const Health& health, const std::string& instance) {
    Object json{{"time", format_utc(health.time)},
                {"instance", instance},
                {"uptime", health.uptime / 1s},
                {"devices", health.devices},
                {"devices_online", health.devices_online},
                {"dropped_messages", health.dropped_messages}};
    json["broker"] = {{"connected", health.broker_connected}, {"detail", health.broker}};
    json["backlog"] = {{"messages", health.store.backlog_messages},
                       {"bytes", health.store.backlog_bytes},
                       {"dropped", health.store.backlog_dropped}};
    json["store_problem"] = health.store.problem.empty() ? Object() : Object(health.store.problem);
    for (const auto& bus : health.buses) {
        json["buses"][bus.name] = {
            {"port_open", bus.port_open},    {"load", to_thousandths(bus.load)}, {"demand", to_thousandths(bus.demand)},
            {"requests", bus.requests},      {"timeouts", bus.timeouts},         {"exceptions", bus.exceptions},
            {"noise_bytes", bus.noise_bytes}};
    }
    return dumped(json);
}

}  // namespace meterbridge::payload
