#include "bridge/payload/payloads.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "bridge/base/version.h"

namespace meterbridge::payload {
namespace {

constexpr EnumNames<CommandError, 7> error_names{{{CommandError::unknown_point, "unknown_point"},
                                                  {CommandError::not_allowed, "not_allowed"},
                                                  {CommandError::bad_value, "bad_value"},
                                                  {CommandError::busy, "busy"},
                                                  {CommandError::no_reply, "no_reply"},
                                                  {CommandError::refused, "refused"},
                                                  {CommandError::not_confirmed, "not_confirmed"}}};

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

Object describe_point(const config::Device& device, size_t index) {
    const auto& point = device.point(index);
    const auto* meter = device.on_bus();
    const auto* write = meter && meter->point(index).write ? &*meter->point(index).write : nullptr;
    Object described{{"group", device.groups()[point.group].name}, {"title", point.title}};
    if (write && write->is_action) {
        described["type"] = "action";
    } else {
        described.update(
            describe_field(meter ? meter->point(index).field : model::Field{point.kind}, point.unit, write != nullptr));
    }
    if (point.counter != model::Counter::no) described["counter"] = name_of(model::counter_names, point.counter);
    described["access"] = write ? model::access_name(write->access) : "read";
    if (!write) return described;
    described["allowed"] = meter->may_write(meter->point(index));
    if (!point.readable) described["write_only"] = true;
    if (!write->is_action) return described;
    for (const auto* input : write->inputs())
        described["fields"][input->name] = describe_field(input->field, input->unit, true);
    return described;
}

double to_thousandths(double share) { return std::round(share * 1000) / 1000; }

}  // namespace

std::string error_name(CommandError error) { return name_of(error_names, error); }

std::string state_payload(const Reading& reading) {
    const auto& device = *reading.device;
    const auto& points = device.groups()[reading.group].points;
    auto json = fmt::format(R"({{"time":"{}")", format_utc(reading.time));
    json.reserve(40 + 32 * points.size());
    for (size_t i = 0; i < points.size(); ++i) append_member(json, device.point(points[i]).name, reading.values[i]);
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
    const auto* meter = device.on_bus();
    Object meta{{"name", device.name()},
                {"title", device.title()},
                {"model", device.model().name},
                {"model_title", device.model().title},
                {"bus", meter ? Object(meter->bus) : Object()},
                {"address", meter ? Object(meter->settings.address) : Object()},
                {"options", Object::object()},
                {"groups", Object::object()},
                {"points", Object::object()}};
    for (const auto& [name, value] : meter ? meter->register_map->options : model::Options())
        meta["options"][name] = as_object(value);
    for (size_t i = 0; i < device.groups().size(); ++i)
        meta["groups"][device.groups()[i].name] =
            model::describe_rate(meter ? meter->rates[i] : device.groups()[i].rate);
    auto& points = meta["points"].get_ref<Object::object_t&>();
    points.reserve(device.point_count());  // or each growth would copy them all
    for (size_t i = 0; i < device.point_count(); ++i) {
        if (!device.point(i).hidden) points.emplace_back(device.point(i).name, describe_point(device, i));
    }
    return dumped(meta);
}

std::string info_payload(const config::ResolvedConfig& config, const std::string& instance) {
    Object info{{"version", program_version}, {"instance", instance}, {"devices", Object::array()}};
    for (const auto& device : config.devices_in_order()) {
        const auto* meter = device->on_bus();
        info["devices"].push_back({{"name", device->name()},
                                   {"title", device->title()},
                                   {"model", device->model().name},
                                   {"bus", meter ? Object(meter->bus) : Object()},
                                   {"address", meter ? Object(meter->settings.address) : Object()}});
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
