#pragma once

#include <functional>

#include "bridge/poll/polled_device.h"

namespace meterbridge::poll {

using MakePolledDevice = std::function<PolledDevice(const config::BusDevicePtr&, const PersistedDeviceState&)>;

/// Makes `meters` the devices of `bus`, in their order. An unchanged device stays the same object, and so keeps its
/// schedule, its availability and the poll under way. A changed one is made anew, and goes on in its alarm log.
/// No job may refer any longer to a device that is changed or removed.
void change_devices(PolledDevices& meters, const config::Bus& bus, const PersistedStates& stored,
                    const MakePolledDevice& make);

/// Whether a command that was checked against one configuration may still be written to `device` of a later one.
bool still_allows(const config::BusDevice& device, const Command& command);

}  // namespace meterbridge::poll
