#include <fmt/core.h>

#include "bridge/cli/options.h"
#include "bridge/payload/payloads.h"
#include "bridge/poll/bus_load.h"
#include "bridge/poll/planner.h"

namespace meterbridge::cli {
namespace {

/// A line for each group that is on. Adds their cost to `demand`.
std::string describe_polls(const config::Bus& bus, const config::BusDevice& device, poll::BusLoadEstimate& demand) {
    const auto cost = poll::wire_cost(bus, device);
    std::string text;
    for (size_t group = 0; group < device.rates.size(); ++group) {
        if (!device.is_updated(group)) continue;
        const auto reads = poll::plan_group(*device.register_map, group, cost).reads;
        demand.add(device, group, cost.of(reads));
        Strings ranges;
        for (const auto& read : reads) {
            if (ranges.size() < 7)
                ranges.push_back(ranges.size() < 6 ? fmt::format("{}:0x{:04X}+{}", modbus::read_function(read.table),
                                                                 read.address, read.count)
                                                   : "...");
        }
        text += fmt::format("    {:<10} {:<13} {:>3} {:<8} {:>7.1f} ms  {}\n", device.register_map->groups[group].name,
                            model::describe_rate(device.rates[group]), reads.size(),
                            reads.size() == 1 ? "request" : "requests", to_seconds(cost.of(reads)) * 1000,
                            joined(ranges, " "));
    }
    return text;
}

void print_bus(const config::Bus& bus) {
    const auto& port_settings = bus.settings.port_settings;
    fmt::print("{}: {} at {} {}\n", bus.settings.name, port_settings.port.text, port_settings.baud,
               modbus::serial_format_text(port_settings.serial_format));
    poll::BusLoadEstimate demand;
    std::map<std::string, std::string> first_with;
    bool continuous = false;
    for (const auto& device : bus.devices) {
        const auto polls = describe_polls(bus, *device, demand);
        const auto [first, fresh] = first_with.emplace(polls, device->name());
        fmt::print("  {}: {} at address {}{}", device->name(), device->settings.model, device->settings.address,
                   fresh ? "\n" + polls : ", read like " + first->second + "\n");
        continuous |= std::ranges::count(device->rates, model::Rate(model::Continuously())) > 0;
    }
    fmt::print("  predicted load: {:.1f}%{}, if meters reply within {} (reply_time)\n", demand.total() * 100,
               continuous ? ", and continuous groups take the rest" : "", format_duration(bus.settings.reply_time));
    if (demand.total() > 1) fmt::print(stderr, "warning: {}: {}\n", bus.settings.name, demand.advice());
}

Exit check_config(const std::string& file) {
    yaml::Problems problems;
    const auto config = find_config(file, problems);
    if (!report(problems)) return Exit::usage;
    for (const auto& bus : config->buses) print_bus(bus);
    fmt::print("The configuration is valid. Requests read function:address+count.\n");
    return Exit::done;
}

}  // namespace

void add_check_command(CLI::App& app) {
    const auto file = std::make_shared<std::string>();
    add_config_option(
        *add_subcommand(app, "check", "Validate a configuration, and show each bus's requests and predicted load.",
                        [file] { return check_config(*file); }),
        *file);
}

}  // namespace meterbridge::cli
