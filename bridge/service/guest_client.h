#pragma once

#include <memory>

#include "bridge/service/port_sharing.h"
#include "bridge/service/service.h"

namespace meterbridge::service {

/// The client that Service::make_client describes. It decides afresh at each `open` how it gets at the port.
std::unique_ptr<modbus::ModbusClient> make_guest_client(std::shared_ptr<PortSharingInbox> inbox,
                                                        const Dependencies& dependencies,
                                                        const modbus::PortSettings& port_settings, Duration silence,
                                                        const Flag* stop, modbus::Trace trace, modbus::Tap tap);

}  // namespace meterbridge::service
