#include "bridge/poll/device_changes.h"

#include <algorithm>

namespace meterbridge::poll {

namespace {

/// `predecessor`, if there is one, may have read further in the alarm log than the store has been told yet.
PersistedDeviceState state_to_start_with(const config::BusDevice& device, const PolledDevice* predecessor,
                                         const PersistedStates& stored) {
    const auto owner = device.state_owner();
    if (predecessor && predecessor->log_cursor() && predecessor->device()->state_owner() == owner)
        return {owner, predecessor->log_cursor()};
    const auto state = stored.find(device.name());
    return state != stored.end() && state->second.owner == owner ? state->second : PersistedDeviceState();
}

}  // namespace

void change_devices(PolledDevices& meters, const config::Bus& bus, const PersistedStates& stored,
                    const MakePolledDevice& make) {
    PolledDevices earlier;
    earlier.swap(meters);
    for (const auto& device : bus.devices) {
        const auto kept =
            std::ranges::find_if(earlier, [&](const PolledDevice& meter) { return meter.device()->same_as(*device); });
        if (kept == earlier.end()) {
            meters.push_back(make(device, state_to_start_with(*device, find_meter(earlier, device->name()), stored)));
        } else {
            kept->carry_on_as(device, config::wire_cost(bus, *device));
            meters.splice(meters.end(), earlier, kept);
        }
    }
}

bool still_allows(const config::BusDevice& device, const Command& command) {
    if (&device == command.device.get()) return true;
    return device.same_as(*command.device) &&
           (command.origin == CommandOrigin::clock_sync || device.may_write(command.target()));
}

}  // namespace meterbridge::poll
