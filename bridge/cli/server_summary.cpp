#include "bridge/cli/server_summary.h"

#include <fmt/core.h>

#include <algorithm>

#include "bridge/base/text.h"
#include "bridge/config/bus_device.h"
#include "bridge/config/emulation.h"
#include "bridge/config/emulation_constants.h"

namespace meterbridge::cli {
namespace {

/// Writes three or more names that differ only in their last word as a run, like `voltage_{l12,l23,l31}`.
Strings as_runs(const Strings& names) {
    constexpr size_t min_run = 3;
    Strings runs;
    for (size_t first = 0; first < names.size();) {
        const auto stem_of = [&](size_t i) { return names[i].substr(0, names[i].rfind('_') + 1); };
        const auto stem = stem_of(first);
        Strings endings;
        for (size_t i = first; i < names.size() && stem_of(i) == stem; ++i)
            endings.push_back(names[i].substr(stem.size()));
        const bool is_run = endings.size() >= min_run && !stem.empty();
        runs.push_back(is_run ? fmt::format("{}{{{}}}", stem, joined(endings, ",")) : names[first]);
        first += is_run ? endings.size() : 1;
    }
    return runs;
}

/// A group's name, and then `names` on as many lines as they need.
std::string wrapped_names(const std::string& group, const Strings& names) {
    constexpr size_t max_width = 100;
    std::string text;
    auto line = fmt::format("      {:<10}", group);
    const std::string indent(line.size(), ' ');
    for (size_t i = 0; i < names.size(); ++i) {
        if (i > 0 && line.size() + names[i].size() + 2 > max_width) {
            text += line + "\n";
            line = indent;
        }
        line += fmt::format(" {}{}", names[i], i + 1 < names.size() ? "," : "");
    }
    return text + line + "\n";
}

/// By group, the measurements that the source never has.
std::string describe_missing(const model::RegisterMap& register_map, const config::EmulationPlan& plan) {
    using Origin = config::EmulatedPoint::Origin;
    constexpr size_t max_names_of_whole_group = 6;
    std::string text;
    for (const auto& group : register_map.groups) {
        Strings names;
        for (const auto index : group.points) {
            if (plan.points[index].origin == Origin::missing) names.push_back(register_map.points[index].name);
        }
        const bool has_none = std::ranges::none_of(
            group.points, [&](size_t index) { return plan.points[index].origin == Origin::source; });
        if (has_none && names.size() > max_names_of_whole_group) names = {fmt::format("all {} values", names.size())};
        if (!names.empty()) text += wrapped_names(group.name, as_runs(names));
    }
    return text;
}

std::string describe_emulated_meter(const config::EmulatedMeter& meter) {
    const auto& register_map = *meter.register_map;
    const auto& source = meter.source->name();
    auto text = fmt::format("  address {}: {} from {}{}, at most {} old", meter.address, register_map.model.name,
                            source, meter.reverse ? ", reversed" : "", format_duration(meter.max_age));
    text += config::find_serial_number(register_map) ? fmt::format(", serial number {}\n", meter.serial_number) : "\n";
    const auto plan = config::plan_emulation(meter);
    if (plan.model_has_phases && !plan.source_has_phases)
        text += fmt::format("    {} has no L2 and L3, so its power is shown as L1 and as the total\n", source);
    if (plan.model_has_phases && plan.source_has_phases && !plan.source_has_phase_powers)
        text += fmt::format("    {} has no power for each phase, so its total is shown as L1 too\n", source);
    if (!plan.model_has_phases && plan.source_has_phases)
        text += "    powers and energies are the totals of all phases; voltage and current are those of L1\n";
    if (const auto missing = describe_missing(register_map, plan); !missing.empty())
        text +=
            fmt::format("    not available from {}, so always 0 or the model's no-value marker:\n{}", source, missing);
    if (const auto* device = meter.source->as_bus_device(); device && device->listen_only) {
        text += fmt::format(
            "    {} is only listened to, so a request fails if it covers a value that the other master does not read\n",
            source);
    }
    return text;
}

std::string describe_pass_through(const config::PassThrough& pass_through, bool has_meters) {
    Strings levels;
    for (const auto level : pass_through.allow) levels.push_back(name_of(model::access_names, level));
    return fmt::format(
        "  {} addresses: passed on to the bus {}; {}{}\n", has_meters ? "other" : "all", pass_through.bus,
        levels.empty() ? "writes are refused" : fmt::format("writes are allowed for {}", joined(levels)),
        pass_through.max_age > 0s
            ? fmt::format("; registers up to {} old come from memory", format_duration(pass_through.max_age))
            : "");
}

}  // namespace

std::string describe_server(const config::Server& server) {
    const auto& port = server.link.port;
    auto text = port ? fmt::format("{}: Modbus RTU server at {} {}\n", server.name, port->baud,
                                   modbus::serial_format_text(port->serial_format))
                     : fmt::format("{}: Modbus TCP server\n", server.name);
    for (const auto& meter : server.meters) text += describe_emulated_meter(meter);
    if (server.pass_through) text += describe_pass_through(*server.pass_through, !server.meters.empty());
    return text;
}

}  // namespace meterbridge::cli
