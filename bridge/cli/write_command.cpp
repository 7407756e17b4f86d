#include <fmt/core.h>

#include "bridge/cli/target.h"
#include "bridge/core/command_limits.h"
#include "bridge/core/command_parser.h"
#include "bridge/payload/payloads.h"
#include "bridge/poll/poller.h"

namespace meterbridge::cli {
namespace {

struct WriteOptions {
    TargetOptions target;
    std::string point;
    std::string value;
    std::string confirm;
    std::string duration;
    bool json = false;
};

/// Repeats those checks of `parse_command` whose advice differs on the command line, such as "add --allow".
std::optional<CommandFailure> check_write_options(const WriteOptions& options, const config::BusDevice& device,
                                                  const model::Point& point) {
    if (!options.duration.empty() ||
        (options.value.starts_with('{') && options.value.find("\"for\"") != std::string::npos)) {
        return CommandFailure{
            CommandError::bad_value,
            "only the service can promise to switch back, so nothing was written; send the command with "
            "\"for\" over MQTT, or write twice"};
    }
    if (!point.write) return std::nullopt;
    if (!device.may_write(point)) {
        if (!options.target.line.port) return std::nullopt;
        return CommandFailure{CommandError::not_allowed,
                              fmt::format("{0} needs the access level {1}; add --allow {1}", point.name,
                                          model::access_name(point.write->access))};
    }
    if ((point.write->is_dangerous() || !options.confirm.empty()) && options.confirm != device.name()) {
        return CommandFailure{
            CommandError::not_allowed,
            fmt::format("{} must be confirmed with the device's name; add --confirm {}", point.name, device.name())};
    }
    return std::nullopt;
}

Expected<Command, CommandResult> command_from(const WriteOptions& options, const Target& target) {
    const auto& device = *target.device;
    const auto index = device.register_map->find_point(lower_case(options.point));
    const auto* point = index ? &device.register_map->points[*index] : nullptr;
    if (auto failure = point ? check_write_options(options, device, *point) : std::nullopt)
        return tl::unexpected(CommandResult{{0, device.name(), point->name}, std::move(failure)});
    const bool has_fields = point && point->write && point->write->is_action && options.value.starts_with('{');
    const auto value = options.value.empty() ? "null" : has_fields ? options.value : model::json_string(options.value);
    auto command =
        parse_command(target.device, options.point,
                      fmt::format(R"({{"confirm":{},"value":{}}})", model::json_string(device.name()), value));
    if (auto clash = command ? address_clash(*command, target.bus) : std::nullopt)
        return tl::unexpected(CommandResult{command->id, std::move(clash)});
    return command;
}

/// Runs the command through the same Poller that the service uses, with the device alone on the bus and polling off.
CommandResult run_on_line(Command command, const Target& target, modbus::ModbusClient& line) {
    auto unpolled = *target.device;
    std::ranges::fill(unpolled.rates, model::Off());
    const config::Bus bus{target.bus.settings, {std::make_shared<const config::BusDevice>(std::move(unpolled))}};
    const Clock clock;
    std::optional<CommandResult> result;
    poll::Poller poller(bus, line, clock, {}, [&](const BusEvent& event) {
        if (const auto* ended = std::get_if<CommandResult>(&event)) result = *ended;
    });
    poller.assume_replies_pending();
    line.rest_until(line.ready_at());
    command.expires = clock.now() + command_lifetime;
    poller.submit(std::move(command));
    while (!result) {
        line.wait_for_silence();
        const auto wake = poller.step();
        if (!result && stop_signal().wait_until(wake)) poller.shut_down("it was interrupted");
    }
    return *result;
}

void print_write_result(const CommandResult& result, const model::RegisterMap& register_map, bool json) {
    if (json) fmt::print("{}\n", payload::result_payload(result));
    if (result.failure) {
        fmt::print(stderr, "{}: {}\n", payload::error_name(result.failure->error), result.failure->message);
    } else if (!json) {
        const auto& point = register_map.points[register_map.find_point(result.id.point).value()];
        const bool has_value = model::is_known(result.value) && !point.write->is_action;
        fmt::print("{}: {}{}\n", point.name,
                   has_value ? trimmed(printable(model::to_text(result.value)) + " " + point.unit) : "done",
                   result.confirmed ? " (read back)" : "");
        if (!result.note.empty()) fmt::print("{}\n", result.note);
    }
}

Exit write_point(const WriteOptions& options) {
    const auto target = find_target(options.target);
    if (!target) return Exit::usage;
    const auto& register_map = *target->device->register_map;
    auto command = command_from(options, *target);
    if (!command) {
        print_write_result(command.error(), register_map, options.json);
        return Exit::usage;
    }
    const auto line = open_line(*target, options.target.line.trace,
                                fmt::format("publish the value to {}/set/{}", target->topic, command->id.point));
    if (!line) return fail(Exit::failed, line.error().message);
    const auto result = run_on_line(std::move(*command), *target, **line);
    print_write_result(result, register_map, options.json);
    if (!result.failure) return Exit::done;
    return result.failure->error == CommandError::bad_value ? Exit::usage : Exit::failed;
}

}  // namespace

void add_write_command(CLI::App& app) {
    const auto options = std::make_shared<WriteOptions>();
    auto* command = add_subcommand(app, "write", "Write one point and read it back, without a broker",
                                   [options] { return write_point(*options); });
    command->add_option("point", options->point, "As listed by `meterbridge models MODEL`")
        ->type_name("POINT")
        ->required();
    command->add_option("value", options->value, "For an action: nothing, or a JSON object of its fields")
        ->type_name("VALUE");
    add_target_options(*command, options->target);
    const auto take_levels = [options](const Strings& names) {
        for (const auto& name : names) options->target.allow.insert(value_named(model::access_names, name).value());
    };
    command->add_option_function<Strings>("--allow", take_levels, "An access level beside control; may be repeated")
        ->transform(CLI::IsMember(all_names(model::access_names), CLI::ignore_case))
        ->allow_extra_args(false)
        ->needs("--port");
    command->add_option("--confirm", options->confirm, "The device's name, for maintenance and calibration")
        ->type_name("NAME");
    command->add_option("--for", options->duration)->group("");  // only to say why not
    command->add_flag("--json", options->json, "Print the result as the service would publish it");
    command->footer(
        "  meterbridge write --config meterbridge.yaml --device main relay_1 on\n"
        "  meterbridge write --port /dev/serial/by-id/ADAPTER --model MODEL --allow settings ct_ratio 40");
}

}  // namespace meterbridge::cli
