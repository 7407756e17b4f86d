#pragma once

// Shared by the subcommands that talk to meters (`read`, `write`, `scan` and `doctor`): the options that select a port
// or a device, and reaching the port, directly or through the running service that holds it.

#include <filesystem>
#include <memory>
#include <optional>
#include <set>

#include "bridge/cli/options.h"
#include "bridge/commissioning/device_reader.h"
#include "bridge/control/running_service.h"

namespace meterbridge::cli {

/// The command-line options for a port. An option that was not given is empty or zero.
struct PortOptions {
    std::optional<modbus::Port> port;
    std::optional<int> baud;
    std::optional<modbus::SerialFormat> serial_format;
    std::optional<modbus::Mode> mode;
    Duration timeout{};
    Duration connect_delay{};
    modbus::Tolerances tolerate;
    bool rs485 = false;
    bool trace = false;
    std::vector<std::filesystem::path> folders;

    modbus::PortSettings port_settings() const;
};

CLI::Option* add_mode_option(CLI::App& command, std::optional<modbus::Mode>& mode);

/// Adds `--port`, `--mode`, `--baud`, `--format`, `--rs485`, `--mappings`, `--timeout` and `--trace`. Returns the
/// `--port` option.
CLI::Option* add_port_options(CLI::App& command, PortOptions& options);

/// For `--trace`: a callback that prints each frame on standard error, with the seconds since this call. Empty unless
/// `enabled`.
modbus::Trace frame_printer(bool enabled);

/// The command-line options that select one device.
struct TargetOptions {
    std::string config;
    std::string device;
    PortOptions line;
    std::string model;
    int address = 1;
    model::OptionChoices choices;
    std::set<model::Access> allow{model::Access::control};
};

/// Adds the options that select a device: either by its name in a configuration, or by its port, model and address.
void add_target_options(CLI::App& command, TargetOptions& options);

/// The device that a subcommand works on, and its bus.
struct Target {
    config::Bus bus;
    /// Has no register map if no model was given, which `read --raw` allows.
    config::BusDevicePtr device;
    std::vector<std::filesystem::path> folders;
    /// The service that holds the port, if any. An error if there is one that cannot be used.
    Expected<std::optional<control::RunningService>> service;

    bool is_listen_only() const { return bus.settings.port_settings.listen_only; }
};

/// Finds the device that `options` select. If the options or the configuration are invalid, prints the errors and
/// returns nothing.
std::optional<Target> find_target(const TargetOptions& options, bool needs_model = true);

/// The bus with `listen_only` that the default configuration has on this port, if any.
std::optional<config::BusSettings> configured_listen_only_bus(const modbus::Port& port);

/// Opens the target's port, through the service if that holds it. The client can then only read. Ctrl-C interrupts its
/// requests.
Expected<std::unique_ptr<modbus::ModbusClient>> open_line(const Target& target, bool trace, modbus::Tap tap = {});

struct PortAccess {
    modbus::ClientFactory make_client;
    /// The settings of the service's bus, if a service holds the port. A client with another baud or format pauses its
    /// polling.
    std::optional<modbus::PortSettings> service_settings;
};

/// If a service holds the port but cannot be used, each client fails to open, and says why.
PortAccess port_access(const modbus::Port& port);

}  // namespace meterbridge::cli
