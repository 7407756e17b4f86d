#include "bridge/core/command_parser.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "bridge/yaml/encoding.h"

namespace meterbridge {
namespace {

using Json = nlohmann::json;

/// Every payload as the object form.
Expected<Json> read_envelope(std::string_view payload) {
    if (payload.size() >= largest_command)
        return tl::unexpected(Error{"the payload reaches 64 KiB; send only the value"});
    const auto decoded = yaml::decode_text(payload);
    auto text = trimmed(decoded);
    // Windows' cmd leaves a shell's quotes in place.
    while (text.size() >= 2 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0]) {
        text = trimmed(text.substr(1, text.size() - 2));
    }
    if (text.empty()) return tl::unexpected(Error{"the payload is empty; send a value such as ON"});
    if (!is_utf8(text) || text.find('\0') != std::string_view::npos) {
        return tl::unexpected(Error{"the payload is not UTF-8 text; send a value such as ON"});
    }
    if (!text.starts_with('{')) return Json{{"value", text}};
    std::set<std::pair<int, std::string>> keys;
    bool sound = true;
    const auto parsed = Json::parse(
        text,
        [&](int depth, Json::parse_event_t event, const Json& item) {
            if (event == Json::parse_event_t::key)
                sound &= keys.emplace(depth, lower_case(item.get<std::string>())).second;
            return sound &= depth <= 3;
        },
        false);
    if (!sound || !parsed.is_object()) {
        return tl::unexpected(Error{
            R"(the payload is not valid JSON, repeats a key or nests too deep; send {"value": "ON"} or a bare value)"});
    }
    auto envelope = Json::object();
    for (const auto& item : parsed.items()) envelope[lower_case(item.key())] = item.value();
    return envelope;
}

std::string id_in(const Json& envelope) {
    const auto id = envelope.value("id", Json());
    return id.is_primitive() && id.dump().size() <= 256 ? id.dump() : "null";
}

std::string text_of(const Json& item) {
    return item.is_string() ? std::string(trimmed(item.get<std::string>())) : item.dump();
}

Expected<model::Value> typed_value(const model::WriteArgument& input, const Json& item) {
    if (!item.is_primitive() || item.is_null())
        return tl::unexpected(Error{"the value is missing, or is a list or an object; send one plain value"});
    const auto text = text_of(item);
    const auto shown = input.secret ? "the value" : in_quotes(text);
    const auto& field = input.field;
    if (field.kind == model::Kind::boolean) {
        if (const auto on = parse_bool(text)) return model::Value(*on);
        return tl::unexpected(Error{fmt::format("{} is neither on nor off; send ON or OFF", shown)});
    }
    if (field.kind == model::Kind::number) {
        if (const auto number = parse_number(text)) return model::Value(*number);
        return tl::unexpected(
            Error{fmt::format("{} is not a number; send one with a decimal point and no unit", shown)});
    }
    if (field.kind != model::Kind::label) return model::Value(text);
    Strings names;
    for (const auto& label : field.labels) {
        if (lower_case(label.name) == lower_case(text) ||
            (parse_number(text) && parse_number(text) == parse_number(label.name))) {
            return model::Value(label.name);
        }
        names.push_back(label.name);
    }
    return tl::unexpected(Error{fmt::format("{} is not a label of this point; {}", shown, suggest(text, names))});
}

/// An action's value is an object of its inputs, or a mere go-ahead if it has none.
std::optional<Error> check_action_value(const Json& value, const std::vector<const model::WriteArgument*>& inputs) {
    if (inputs.empty()) {
        if (value.is_null() || parse_bool(text_of(value)) == true || lower_case(text_of(value)) == "press")
            return std::nullopt;
        return Error{"this action takes no value; leave it out, or send true"};
    }
    Strings names;
    for (const auto* input : inputs) names.push_back(input->name);
    if (!value.is_object())
        return Error{fmt::format("the value must be an object; give it the keys {}", joined(names))};
    for (const auto& item : value.items()) {
        if (std::ranges::count(names, item.key()) == 0)
            return Error{fmt::format("unknown field {}; {}", in_quotes(item.key()), suggest(item.key(), names))};
    }
    return std::nullopt;
}

Expected<std::vector<model::Value>> read_arguments(const config::BusDevice& device, const model::Point& point,
                                                   const model::WriteSpec& write, const Json& value) {
    const auto inputs = write.inputs();
    if (const auto error = write.is_action ? check_action_value(value, inputs) : std::nullopt)
        return tl::unexpected(*error);
    std::vector<model::Value> arguments;
    for (const auto* input : inputs) {
        const auto item = write.is_action ? value.value(input->name, Json()) : value;
        const auto blame = [&](const Error& error) {
            return write.is_action ? Error{input->name + ": " + error.message} : error;
        };
        const auto argument =
            item.is_null() && model::is_known(input->fallback) ? input->fallback : typed_value(*input, item);
        if (!argument) return tl::unexpected(blame(argument.error()));
        const bool now = point.role == model::Role::clock && lower_case(model::to_text(*argument)) == "now";
        arguments.push_back(now ? model::Value("now") : *argument);
        if (now || !write.prerequisites.empty()) continue;  // checked on the bus, with the meter's settings
        if (const auto encoded = encode_input(*input, *argument, model::unknown_point, device.zone()); !encoded)
            return tl::unexpected(blame(encoded.error()));
    }
    return arguments;
}

CommandFailure no_such_point(const config::BusDevice& device, std::string_view name) {
    Strings writable;
    for (const auto& point : device.register_map->points) {
        if (point.write && !point.hidden) writable.push_back(point.name);
    }
    return {CommandError::unknown_point,
            fmt::format("{} has no point {}; {}", device.name(), in_quotes(name),
                        writable.empty() ? "this model is read-only" : suggest(name, writable))};
}

std::optional<CommandFailure> fill_command(Command& command, const Expected<Json>& envelope) {
    const auto& device = *command.device;
    const auto index = device.register_map->find_point(lower_case(command.id.point));
    if (!index) return no_such_point(device, command.id.point);
    const auto& point = device.register_map->points[*index];
    command.point = *index;
    command.id.point = point.name;
    const auto forbidden = [](std::string message) {
        return CommandFailure{CommandError::not_allowed, std::move(message)};
    };
    const auto bad = [](std::string message) { return CommandFailure{CommandError::bad_value, std::move(message)}; };
    if (!point.write)
        return forbidden(fmt::format("{} is read-only on this model; see `meterbridge models {}`", point.name,
                                     device.settings.model));
    const auto& write = *point.write;
    if (!device.may_write(point)) {
        return forbidden(fmt::format("{0} needs the access level {1}; add {1} to allow for the device {2}", point.name,
                                     model::access_name(write.access), device.name()));
    }
    if (!envelope) return bad(envelope.error().message);
    const Strings keys{"value", "id", "for", "confirm"};
    for (const auto& item : envelope->items()) {
        if (std::ranges::count(keys, item.key()) == 0)
            return bad(fmt::format("unknown key {}; {}", in_quotes(item.key()), suggest(item.key(), keys)));
    }
    const auto confirm = envelope->value("confirm", Json());
    if ((write.is_dangerous() || !confirm.is_null()) && (confirm.is_null() || text_of(confirm) != device.name())) {
        return forbidden(
            fmt::format(R"({} must be confirmed with the device's name; add "confirm": "{}" to a JSON payload)",
                        point.name, device.name()));
    }
    auto arguments = read_arguments(device, point, write, envelope->value("value", Json()));
    if (!arguments) return bad(arguments.error().message);
    command.arguments = std::move(*arguments);
    if (!envelope->contains("for")) return std::nullopt;
    if (write.access != model::Access::control || write.is_action || point.field.kind != model::Kind::boolean)
        return bad("only a relay takes \"for\"; leave it out");
    command.duration = parse_duration(text_of(envelope->at("for")));
    if (command.duration < 100ms || command.duration > 31 * 24h)
        return bad(R"("for" is not a duration from 100ms to 31d; write it with its unit, like "5s")");
    return std::nullopt;
}

}  // namespace

Expected<Command, CommandResult> parse_command(const config::BusDevicePtr& device, std::string_view point,
                                               std::string_view payload) {
    const auto envelope = read_envelope(payload);
    Command command;
    command.device = device;
    command.id = {0, device->name(), printable(point.substr(0, 128)), envelope ? id_in(*envelope) : "null"};
    auto failure = fill_command(command, envelope);
    if (failure) return tl::unexpected(CommandResult{command.id, std::move(failure)});
    return command;
}

std::string command_id(std::string_view payload) {
    const auto envelope = read_envelope(payload);
    return envelope ? id_in(*envelope) : "null";
}

Expected<model::Encoded> encode_input(const model::WriteArgument& input, const model::Value& value,
                                      const model::Lookup& lookup, const model::TimeZone& zone) {
    if (input.codes)
        return model::Encoded{{value == model::Value(true) ? input.codes->first : input.codes->second}, {0xFFFF}};
    const auto number = model::number_in(value);
    if (!number) return model::encode_field(input.field, value, lookup, zone);
    const auto range = model::writable_range(input.field, lookup);
    if (!range)
        return tl::unexpected(
            Error{"a setting that gives this point its scale or range has no valid value; set that first"});
    const auto shown = input.secret ? "the value" : format_number(*number);
    const auto unit = input.unit.empty() ? "" : " " + input.unit;
    if (*number < range->min || *number > range->max) {
        return tl::unexpected(Error{fmt::format("{} is out of range; send {} to {}{}", shown, format_number(range->min),
                                                format_number(range->max), unit)});
    }
    auto encoded = model::encode_field(input.field, value, lookup, zone);
    if (!encoded || input.field.is_float) return encoded;
    const auto stored = model::number_in(model::decode_field(input.field, encoded->words, lookup));
    if (stored && std::abs(*stored - *number) <= range->step * 1e-6) return encoded;
    return tl::unexpected(Error{
        fmt::format("the meter cannot hold {}; send a multiple of {}{}", shown, format_number(range->step), unit)});
}

}  // namespace meterbridge
