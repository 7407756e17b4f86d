#include "bridge/commissioning/scan/scan_plan.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "bridge/poll/planner.h"

namespace meterbridge::commissioning {
namespace {

/// Most buses have a meter at one of the first few addresses. So those form a stage of their own, which is quick, and
/// the stage with the other addresses gets a much lower priority.
constexpr int low_addresses = 8;
constexpr double high_address_weight = 0.02;

/// A weight for how likely a meter is to use `setting`: high for its factory setting, low for another that it supports,
/// and tiny otherwise. `listed` is the model's list, with the factory setting first. If it is empty, the model supports
/// every setting and `usual` counts as the factory setting.
template <class Setting>
double likelihood(const std::vector<Setting>& listed, const Setting& setting, const Setting& usual) {
    if ((listed.empty() ? usual : listed.front()) == setting) return 1;
    return listed.empty() || std::ranges::count(listed, setting) > 0 ? 0.05 : 0.001;
}

}  // namespace

void ScanRequest::keep_to(const modbus::PortSettings& bus_settings, bool all_settings) {
    const auto given = std::exchange(port_settings, bus_settings);
    running_bus = bus_settings;
    // A gateway's baud rate and format are set on the gateway, so asking for others would pause polling for nothing.
    if (bus_settings.port.protocol != modbus::Protocol::serial) return;
    if (baud_known) port_settings.baud = given.baud;
    if (format_known) port_settings.serial_format = given.serial_format;
    if (!all_settings && port_settings == bus_settings) baud_known = format_known = true;
}

bool ScanRequest::pauses_polling() const {
    if (!running_bus || port_settings.port.protocol != modbus::Protocol::serial) return false;
    return !baud_known || !format_known || port_settings != *running_bus;
}

std::vector<Stage> plan_stages(const ScanRequest& request, const std::vector<model::RegisterMapPtr>& models) {
    // A gateway's baud rate and format are set on the gateway, so they can only be searched on a serial port.
    const bool serial = request.port_settings.port.protocol == modbus::Protocol::serial;
    std::set<int> bauds{request.port_settings.baud};
    std::vector<modbus::SerialFormat> serial_formats{request.port_settings.serial_format};
    if (serial && !request.baud_known) {
        bauds = {1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200};
        for (const auto& register_map : models)
            bauds.insert(register_map->model.bauds.begin(), register_map->model.bauds.end());
    }
    if (serial && !request.format_known) serial_formats = {{'N', 1}, {'E', 1}, {'N', 2}, {'O', 1}};
    if (bauds.size() * serial_formats.size() == 1) return {{request.port_settings, request.first, request.last}};

    std::multimap<double, Stage, std::greater<>> by_priority;
    const int last_low = std::min(request.last, request.first + low_addresses - 1);
    for (const int baud : bauds) {
        for (const auto serial_format : serial_formats) {
            auto port_settings = request.port_settings;
            port_settings.baud = baud;
            port_settings.serial_format = serial_format;
            double priority = 0;
            for (const auto& register_map : models)
                priority += likelihood(register_map->model.bauds, baud, modbus::PortSettings().baud) *
                            likelihood(register_map->model.serial_formats, serial_format, {});
            by_priority.emplace(priority, Stage{port_settings, request.first, last_low});
            if (last_low < request.last)
                by_priority.emplace(priority * high_address_weight, Stage{port_settings, last_low + 1, request.last});
        }
    }
    std::vector<Stage> stages;
    for (const auto& [priority, stage] : by_priority) stages.push_back(stage);
    return stages;
}

std::vector<modbus::RegisterRange> plan_pings(const std::vector<model::RegisterMapPtr>& models, bool thorough) {
    // Two registers, because some meters refuse to return half of a float.
    std::vector<modbus::RegisterRange> pings{{modbus::Table::holding, 0, 2}};
    if (!thorough) return pings;
    for (const auto& register_map : models) {
        const auto is_readable = [&](const modbus::RegisterRange& read) {
            return std::ranges::any_of(register_map->readable,
                                       [&](const modbus::RegisterRange& range) { return range.contains(read); });
        };
        if (std::ranges::any_of(pings, is_readable)) continue;
        if (const auto probes = poll::plan_probes(*register_map); !probes.empty()) pings.push_back(probes.front());
    }
    return pings;
}

}  // namespace meterbridge::commissioning
