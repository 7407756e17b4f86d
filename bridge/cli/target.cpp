#include "bridge/cli/target.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "bridge/base/log.h"
#include "bridge/config/environment.h"
#include "bridge/control/names.h"
#include "bridge/control/remote_client.h"

namespace meterbridge::cli {
namespace {

/// If a service holds the target's port, the target takes on the settings of its bus, except for the mode and a
/// serial port's baud and format, as far as the user has chosen them.
void find_service_for(Target& target, const std::filesystem::path& state_dir, const PortOptions& chosen) {
    auto& own = target.bus.settings.port_settings;
    target.service = control::find_service(own.port, state_dir, &stop_signal());
    if (!target.service || !*target.service) return;
    auto settings = (*target.service)->bus.port_settings;
    // RTU cannot use the 7 data bits of an ASCII bus.
    if (chosen.mode == modbus::Mode::rtu && settings.serial_format.data_bits == 7) settings.serial_format = {};
    if (settings.port.protocol == modbus::Protocol::serial) {
        settings.baud = chosen.baud.value_or(settings.baud);
        settings.serial_format = chosen.serial_format.value_or(settings.serial_format);
    }
    settings.mode = chosen.mode.value_or(settings.mode);
    if (!std::ranges::includes(settings.tolerate, own.tolerate)) {
        fmt::print(stderr,
                   "The running bridge has this port, so only its own bus's tolerate counts. Change that and reload "
                   "the bridge, or stop it.\n");
    }
    settings.listen_only |= own.listen_only;
    if (settings.listen_only) target.bus.settings.name = (*target.service)->bus.name;
    own = std::move(settings);
}

/// The device that `--port`, `--model` and `--address` describe, without a configuration file.
std::optional<Target> target_on_port(const TargetOptions& options, bool needs_model, yaml::Problems& problems) {
    config::DeviceEntry entry;
    entry.settings.name = entry.settings.title = options.device.empty() ? "meter" : printable(options.device);
    entry.settings.model = lower_case(options.model);
    entry.settings.address = static_cast<uint8_t>(options.address);
    entry.settings.options = options.choices;
    entry.settings.allow = options.allow;
    Target target{{{"bus", options.line.port_settings()}, {}}, {}, options.line.folders};
    if (const auto configured = configured_listen_only_bus(*options.line.port)) {
        auto& own = target.bus.settings.port_settings;
        target.bus.settings.name = configured->name;
        own.listen_only = true;
        own.baud = options.line.baud.value_or(configured->port_settings.baud);
        own.serial_format = options.line.serial_format.value_or(configured->port_settings.serial_format);
        own.rs485 |= configured->port_settings.rs485;
    }
    find_service_for(target, config::default_state_dir(), options.line);
    if (const auto error = modbus::check_mode(target.bus.settings.port_settings)) problems.error({}, error->message);
    const auto protocol = target.bus.settings.port_settings.port.protocol;
    if (const auto error = modbus::check_unit_address(options.address, protocol)) problems.error({}, error->message);
    for (const auto tolerance : options.line.tolerate) {
        if (const auto error = modbus::check_tolerance(tolerance, protocol)) problems.error({}, error->message);
    }
    if (options.model.empty()) {
        if (needs_model) problems.error({}, "--port needs --model; `meterbridge scan` tells which it is");
        target.device = std::make_shared<const config::BusDevice>(config::BusDevice{entry.settings, "bus", {}, {}});
        return target;
    }
    model::Catalog catalog(target.folders);
    target.device = config::make_device(entry, target.bus.settings, catalog, problems);
    target.bus.devices = {target.device};
    return target;
}

/// The device that `--device` names in the configuration, or the only device there. `--option` values are added to its
/// options.
std::optional<Target> target_in_config(const TargetOptions& options, yaml::Problems& problems) {
    const auto config = find_config_for_meters(options.config, problems);
    if (!config) return std::nullopt;
    Strings names;
    for (const auto& [name, device] : config->devices) {
        if (device->as_bus_device()) names.push_back(name);
    }
    auto device = config->find_bus_device(options.device.empty() && names.size() == 1 ? names[0] : options.device);
    if (!device && config->find_device(options.device)) {
        problems.error(
            {}, fmt::format("{} is computed, so it has no registers; use one of: {}", options.device, joined(names)));
        return std::nullopt;
    }
    if (!device) {
        problems.error({}, options.device.empty()
                               ? fmt::format("there are several devices; add --device and one of: {}", joined(names))
                               : fmt::format("there is no device {}; {}", in_quotes(options.device),
                                             suggest(options.device, names)));
        return std::nullopt;
    }
    const auto bus = std::ranges::find(config->buses, device->bus,
                                       [](const config::Bus& candidate) { return candidate.settings.name; });
    Target target{*bus, device, config->settings.mapping_folders};
    const auto& configured = bus->settings.port_settings;
    find_service_for(target, config->settings.state_dir,
                     {.baud = configured.baud, .serial_format = configured.serial_format, .mode = configured.mode});
    if (options.choices.empty()) return target;
    config::DeviceEntry entry{device->settings};
    std::ranges::copy(options.choices, std::back_inserter(entry.settings.options));
    model::Catalog catalog(target.folders);
    target.device = config::make_device(entry, bus->settings, catalog, problems);
    return target;
}

PortAccess access_through(const Expected<std::optional<control::RunningService>>& service) {
    if (!service) return {control::remote_client_factory(tl::unexpected(service.error()))};
    if (!*service) return {modbus::make_client};
    return {control::remote_client_factory(**service), (*service)->bus.port_settings};
}

}  // namespace

modbus::PortSettings PortOptions::port_settings() const {
    modbus::PortSettings port_settings{port.value_or(modbus::Port())};
    port_settings.baud = baud.value_or(port_settings.baud);
    port_settings.serial_format = serial_format.value_or(port_settings.serial_format);
    port_settings.mode = mode.value_or(port_settings.mode);
    port_settings.rs485 = rs485;
    port_settings.connect_delay = connect_delay;
    port_settings.tolerate = tolerate;
    return port_settings;
}

CLI::Option* add_mode_option(CLI::App& command, std::optional<modbus::Mode>& mode) {
    const auto set_mode = [&mode](const std::string& text) {
        mode = value_named(modbus::mode_names, lower_case(text));
        if (!mode) throw CLI::ValidationError("--mode", "use rtu or ascii");
    };
    return command.add_option_function<std::string>("--mode", set_mode, "rtu (default) or ascii")->type_name("MODE");
}

CLI::Option* add_port_options(CLI::App& command, PortOptions& options) {
    const auto set_port = [&options](const std::string& text) {
        const auto port = modbus::parse_port(text);
        if (!port) throw CLI::ValidationError("--port", port.error().message);
        options.port = *port;
    };
    const auto set_baud = [&options](const std::string& text) {
        const auto baud = modbus::parse_baud(text);
        if (!baud) throw CLI::ValidationError("--baud", baud.error().message);
        options.baud = *baud;
    };
    const auto set_format = [&options](const std::string& text) {
        options.serial_format = modbus::parse_serial_format(text);
        if (!options.serial_format)
            throw CLI::ValidationError("--format", fmt::format("use {}", modbus::serial_format_examples));
    };
    const auto add = [&](const std::string& name, const std::function<void(const std::string&)>& setter,
                         const std::string& type, const std::string& about) {
        return command.add_option_function<std::string>(name, setter, about)->type_name(type);
    };
    auto* port = add("-p,--port", set_port, "PORT", "A serial port, tcp://HOST:PORT or rtu+tcp://HOST:PORT");
    add("-b,--baud", set_baud, "RATE", "The line's speed, such as 9600")->needs(port);
    add("--format", set_format, "FORMAT", std::string(modbus::serial_format_examples))->needs(port);
    add_mode_option(command, options.mode)->needs(port);
    command.add_flag("--rs485", options.rs485, "Have the kernel drive the transceiver's direction")->needs(port);
    command.add_option("--mappings", options.folders, "A folder of further models; may be repeated")
        ->type_name("DIR")
        ->check(CLI::Validator(CLI::ExistingDirectory).description(""))
        ->allow_extra_args(false)
        ->needs(port);
    add_duration_option(command, "--timeout", options.timeout, "How long a meter may take to reply (default: 500ms)")
        ->check([](const std::string& text) {
            const auto time = parse_duration(text);
            return time && (*time < 10ms || *time > 30s) ? "write a time from 10ms to 30s" : "";
        });
    command.add_flag("--trace", options.trace, "Show every frame, with its time and meaning, on standard error");
    return port;
}

modbus::Trace frame_printer(bool enabled) {
    if (!enabled) return {};
    return [start = steady_now()](const std::string& text) {
        fmt::print(stderr, "{:9.4f} {}\n", to_seconds(steady_now() - start), text);
    };
}

void add_target_options(CLI::App& command, TargetOptions& options) {
    auto* config = add_config_option(command, options.config);
    command.add_option("-d,--device", options.device, "The device's name, if the configuration has several")
        ->type_name("NAME");
    auto* port = add_port_options(command, options.line)->excludes(config);
    command.add_option("-m,--model", options.model, "One of those that `meterbridge models` lists")
        ->type_name("MODEL")
        ->needs(port);
    add_duration_option(command, "--connect-delay", options.line.connect_delay, "How long to rest after connecting")
        ->check([](const std::string& text) {
            const auto time = parse_duration(text);
            return time && *time > modbus::max_connect_delay ? "write a time of up to 20s" : "";
        })
        ->needs(port);
    const auto set_tolerances = [&options](const Strings& names) {
        for (const auto& name : names) options.line.tolerate.insert(value_named(modbus::tolerance_names, name).value());
    };
    command.add_option_function<Strings>("--tolerate", set_tolerances, "A fault of replies to accept; may be repeated")
        ->transform(CLI::IsMember(all_names(modbus::tolerance_names), CLI::ignore_case))
        ->allow_extra_args(false)
        ->needs(port);
    // Parsed here because CLI11 would read 010 as octal 8.
    const auto set_address = [&options](const std::string& text) {
        const auto address = parse_integer(text).value_or(-1);
        if (address < 0 || address > 255)
            throw CLI::ValidationError("--address", "write a number from 1 to 255, or 0 on a tcp:// port");
        options.address = static_cast<int>(address);
    };
    command.add_option_function<std::string>("-a,--address", set_address, "The meter's address (default: 1)")
        ->type_name("0-255")
        ->needs(port);
    add_model_options(command, options.choices);
}

std::optional<Target> find_target(const TargetOptions& options, bool needs_model) {
    set_log_level(LogLevel::warning);
    yaml::Problems problems;
    auto target =
        options.line.port ? target_on_port(options, needs_model, problems) : target_in_config(options, problems);
    if (!report(problems) || !target) return std::nullopt;
    if (options.line.timeout > 0s) {
        auto device = *target->device;
        device.settings.timeout = options.line.timeout;
        target->device = std::make_shared<const config::BusDevice>(std::move(device));
    }
    return target;
}

std::optional<config::BusSettings> configured_listen_only_bus(const modbus::Port& port) {
    yaml::Problems ignored;  // a command with --port works without any configuration
    const auto config = find_config_for_meters("", ignored);
    if (!config) return std::nullopt;
    const auto found = std::ranges::find_if(config->buses, [&](const config::Bus& bus) {
        const auto& settings = bus.settings.port_settings;
        return settings.listen_only && control::is_key_of(control::port_key(settings.port), port);
    });
    return found == config->buses.end() ? std::nullopt : std::optional(found->settings);
}

Expected<std::unique_ptr<modbus::ModbusClient>> open_line(const Target& target, bool trace, modbus::Tap tap) {
    const auto access = access_through(target.service);
    const auto& settings = target.bus.settings.port_settings;
    auto client =
        access.make_client(settings, target.bus.silence(), &stop_signal(), frame_printer(trace), std::move(tap));
    if (const auto error = client->open()) return tl::unexpected(*error);
    if (const auto& in_use = access.service_settings; in_use && !in_use->can_share_line_with(settings)) {
        fmt::print(stderr, "The running bridge uses this port at {}, so its polling pauses until this command ends.\n",
                   modbus::line_settings_text(*in_use));
    }
    return client;
}

PortAccess port_access(const modbus::Port& port) {
    return access_through(control::find_service(port, config::default_state_dir(), &stop_signal()));
}

}  // namespace meterbridge::cli
