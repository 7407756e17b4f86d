#include "bridge/service/running_buses.h"

#include <algorithm>
#include <set>
#include <utility>
#include <variant>

#include "bridge/base/overloaded.h"

namespace meterbridge::service {

poll::BusThread* RunningBuses::find(const std::string& name) const {
    const auto found =
        std::ranges::find_if(running_, [&](const Running& bus) { return bus.thread->bus().settings.name == name; });
    return found == running_.end() ? nullptr : found->thread.get();
}

poll::BusThread* RunningBuses::bus_of(const config::Device& device) const {
    const auto* meter = device.as_bus_device();
    return meter ? find(meter->bus) : nullptr;
}

std::vector<poll::BusThread*> RunningBuses::on_port(const modbus::Port& port) const {
    const auto identity = modbus::port_identity(port);
    std::vector<poll::BusThread*> found;
    for (const auto& bus : running_) {
        if (modbus::port_identity(bus.thread->bus().settings.port_settings.port) == identity)
            found.push_back(bus.thread.get());
    }
    return found;
}

bool RunningBuses::all_are_alive() const {
    return std::ranges::all_of(running_, [](const Running& bus) { return bus.thread->is_alive(); });
}

void RunningBuses::start(const config::Bus& bus, const PersistedStates& stored) {
    running_.push_back({std::make_unique<poll::BusThread>(bus, stored, *dependencies_.clock, dependencies_.make_worker,
                                                          dependencies_.make_line, gateways_, on_event_)});
}

void RunningBuses::stop_all_but(const std::vector<config::Bus>& next,
                                const std::function<void(poll::BusThread&)>& before_stop) {
    std::set<const config::Bus*> taken;
    // Names decide first, because two buses on one gateway can have the same settings.
    for (const bool by_name : {true, false}) {
        for (auto& running : running_) {
            if (!by_name && running.successor) continue;
            const auto& settings = running.thread->bus().settings;
            const auto found = std::ranges::find_if(next, [&](const config::Bus& bus) {
                return bus.settings.port_settings == settings.port_settings && !taken.contains(&bus) &&
                       (!by_name || bus.settings.name == settings.name);
            });
            running.successor = found == next.end() ? nullptr : &*found;
            taken.insert(running.successor);
        }
    }
    // All are asked to stop before any is waited for.
    std::vector<Running> stopping;
    for (auto& running : std::exchange(running_, {})) {
        if (running.successor) {
            running.thread->prepare_for(*running.successor);
        } else {
            before_stop(*running.thread);
            running.thread->request_stop();
        }
        (running.successor ? running_ : stopping).push_back(std::move(running));
    }
}

void RunningBuses::reconfigure(const PersistedStates& stored) {
    for (auto& [thread, earlier_devices, successor] : running_) {
        std::erase_if(earlier_devices, [](const auto& device) { return device.expired(); });
        earlier_devices.insert(earlier_devices.end(), thread->bus().devices.begin(), thread->bus().devices.end());
        thread->reconfigure(*std::exchange(successor, nullptr), stored);
    }
}

bool RunningBuses::has_stayed_on_its_bus(const config::DevicePtr& reported, const config::Device& current) const {
    const auto* thread = bus_of(current);
    // The last events of a bus that has stopped come before its successor starts.
    if (!thread) return true;
    return std::ranges::any_of(running_, [&](const Running& bus) {
        return bus.thread.get() == thread &&
               std::ranges::any_of(bus.earlier_devices, [&](const auto& device) { return device.lock() == reported; });
    });
}

bool RunningBuses::is_outdated(const BusEvent& event, const config::ResolvedConfig& config) const {
    const auto has_gone = [&](const config::DevicePtr& reported, const auto& is_same_meter) {
        const auto found = config.devices.find(reported->name());
        if (found == config.devices.end()) return true;
        const auto& current = found->second;
        return current != reported &&
               !(is_same_meter(*reported, *current) && has_stayed_on_its_bus(reported, *current));
    };
    const auto is_unchanged = [](const config::Device& one, const config::Device& other) { return one.same_as(other); };
    const auto has_same_log = [](const config::Device& one, const config::Device& other) {
        return one.state_owner() == other.state_owner();
    };
    // On its own bus, a changed device goes on behind these alarms. On another, it finds them again.
    return std::visit(Overloaded{[&](const LogUpdate& update) { return has_gone(update.device, has_same_log); },
                                 [&](const Reading& reading) { return has_gone(reading.device, is_unchanged); },
                                 [&](const Availability& change) { return has_gone(change.device, is_unchanged); },
                                 [](const auto& /*other*/) { return false; }},
                      event);
}

}  // namespace meterbridge::service
