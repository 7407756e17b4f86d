#pragma once

// What the commands that talk to meters without the service share: naming a port or a device, and opening the line.

#include "bridge/cli/options.h"
#include "bridge/commissioning/device_reader.h"

namespace meterbridge::cli {

/// What the user has said about a line. What is not given is empty.
struct LineOptions {
    std::optional<modbus::Port> port;
    std::optional<int> baud;
    std::optional<modbus::SerialFormat> serial_format;
    Duration timeout{};
    bool rs485 = false;
    bool trace = false;
    std::vector<std::filesystem::path> folders;

    modbus::PortSettings port_settings() const;
};

/// Adds `--port`, which it returns, and `--baud --format --rs485 --mappings --timeout --trace`.
CLI::Option* add_line_options(CLI::App& command, LineOptions& options);

/// Prints each frame on standard error with the seconds since this call, if `wanted`.
modbus::Trace frame_printer(bool wanted);

struct TargetOptions {
    std::string config;
    std::string device;
    LineOptions line;
    std::string model;
    int address = 1;
    model::OptionChoices choices;
    std::set<model::Access> allow{model::Access::control};
};

/// Adds the options that name a device: in a configuration, or by its port, model and address.
void add_target_options(CLI::App& command, TargetOptions& options);

/// One device, and the bus that it is on.
struct Target {
    config::Bus bus;
    config::BusDevicePtr device;  ///< without a profile if no model was needed or named
    std::vector<std::filesystem::path> folders;
    std::string topic;  ///< under which the service publishes it

    commissioning::DeviceReader::RetryPolicy retry_policy() const {
        return {device->settings.timeout, device->settings.pause};
    }
};

/// Nothing if the options or the configuration are faulty, which it has then printed.
std::optional<Target> find_target(const TargetOptions& options, bool needs_model = true);

/// The open line, which Ctrl-C interrupts. `instead` is what to do if the service turns out to hold the port.
Expected<std::unique_ptr<modbus::ModbusClient>> open_line(const Target& target, bool trace, std::string_view instead);

/// Adds to the failure to open a port that is in use what to do `instead`.
Error with_service_hint(Error error, std::string_view instead);

/// Columns two spaces apart. `alignments` has `<` or `>` for each; its last letter serves for the rest.
std::string format_columns(const std::vector<Strings>& rows, std::string_view alignments);

}  // namespace meterbridge::cli
