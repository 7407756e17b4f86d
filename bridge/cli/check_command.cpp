// `meterbridge check` validates the configuration and prints each bus's planned requests and predicted load.

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>

#include "bridge/cli/options.h"
#include "bridge/cli/server_summary.h"
#include "bridge/config/listening.h"
#include "bridge/config/read_plan.h"
#include "bridge/payload/payloads.h"
#include "bridge/poll/bus_load.h"

namespace meterbridge::cli {
namespace {

/// Lists the first few requests as function:address+count, for example "3:0x1100+10 3:0x1200+4".
std::string describe_requests(const std::vector<modbus::RegisterRange>& reads) {
    constexpr size_t max_shown = 6;
    Strings shown;
    for (const auto& read : reads) {
        if (shown.size() == max_shown) {
            shown.emplace_back("...");
            break;
        }
        shown.push_back(fmt::format("{}:0x{:04X}+{}", modbus::read_function(read.table), read.address, read.count));
    }
    return joined(shown, " ");
}

/// Returns a line of text for each enabled group of the device, and adds the groups to `load`.
std::string describe_polls(const config::Bus& bus, const config::BusDevice& device, poll::BusLoadEstimate& load) {
    const auto cost = config::wire_cost(bus, device);
    std::string text;
    for (size_t group = 0; group < device.rates.size(); ++group) {
        if (!device.is_updated_regularly(group)) continue;
        const auto reads = config::plan_group(*device.register_map, group, cost).reads;
        load.add(device, group, cost.of(reads));
        text += fmt::format("    {:<10} {:<13} {:>3} {:<8} {:>7.1f} ms  {}\n", device.register_map->groups[group].name,
                            model::describe_rate(device.rates[group]), reads.size(),
                            reads.size() == 1 ? "request" : "requests", to_seconds(cost.of(reads)) * 1000,
                            describe_requests(reads));
    }
    return text;
}

/// The rates say how often a group is published. What is read, and so the load, is up to the other master.
void print_listened_devices(const config::Bus& bus) {
    for (const auto& device : bus.devices) {
        fmt::print("  {}: {} at address {}\n", device->name(), device->settings.model, device->settings.address);
        for (size_t group = 0; group < device->rates.size(); ++group) {
            if (!device->is_updated_regularly(group)) continue;
            fmt::print("    {:<10} {}\n", device->register_map->groups[group].name,
                       model::describe_rate(device->rates[group]));
        }
        auto settings = config::settings_needed_by(*device);
        std::erase_if(settings, [&](size_t point) { return device->assumed.contains(point); });
        if (settings.empty()) continue;
        fmt::print("    some values depend on the meter's settings; unless the other master reads those, add {}\n",
                   config::assume_example(*device->register_map, settings));
    }
    fmt::print("  listen_only: nothing is sent, and only what the other master reads is published\n");
}

void print_bus(const config::Bus& bus) {
    const auto& port_settings = bus.settings.port_settings;
    fmt::print("{}: {} at {}\n", bus.settings.name, port_settings.port.text, modbus::line_settings_text(port_settings));
    if (port_settings.listen_only) return print_listened_devices(bus);
    poll::BusLoadEstimate load;
    // A device that is polled exactly like an earlier device refers to that device instead of repeating its lines.
    std::map<std::string, std::string> first_device_by_polls;
    bool continuous = false;
    for (const auto& device : bus.devices) {
        const auto polls = describe_polls(bus, *device, load);
        const auto [first, is_new] = first_device_by_polls.emplace(polls, device->name());
        fmt::print("  {}: {} at address {}{}", device->name(), device->settings.model, device->settings.address,
                   is_new ? "\n" + polls : ", read like " + first->second + "\n");
        continuous |= std::ranges::count(device->rates, model::Rate(model::Continuously())) > 0;
    }
    fmt::print("  predicted load: {:.1f}%{}, if meters reply within {} (reply_time)\n", load.total() * 100,
               continuous ? ", and continuous groups take the rest" : "", format_duration(bus.settings.reply_time));
    if (load.total() > 1) fmt::print(stderr, "warning: {}: {}\n", bus.settings.name, load.advice());
}

void print_computed(const config::ComputedDevice& device) {
    Strings sources;
    for (const auto& used : device.used_devices) sources.push_back(used->name());
    fmt::print("{}: computed from {}\n", device.name(), joined(sources));
    for (const auto& group : device.groups()) {
        Strings names;
        for (const auto index : group.points) names.push_back(device.point(index).name);
        fmt::print("    {:<10} {:<13} {}\n", group.name, model::describe_rate(group.rate), joined(names));
    }
}

Exit check_config(const std::string& file) {
    yaml::Problems problems;
    const auto config = find_config_for_meters(file, problems);
    if (!report(problems)) return Exit::usage;
    for (const auto& bus : config->buses) print_bus(bus);
    for (const auto& device : config->computed) print_computed(*device);
    for (const auto& server : config->servers) fmt::print("{}", describe_server(server));
    fmt::print("The configuration is valid. Requests are shown as function:address+count.\n");
    return Exit::done;
}

}  // namespace

void add_check_command(CLI::App& app) {
    const auto file = std::make_shared<std::string>();
    auto* command =
        add_subcommand(app, "check", "Validate a configuration, and show each bus's requests and predicted load",
                       [file] { return check_config(*file); });
    add_config_option(*command, *file);
}

}  // namespace meterbridge::cli
