#pragma once

#include "bridge/control/running_service.h"
#include "bridge/modbus/client.h"

namespace meterbridge::control {

/// Makes clients that have the service do their reads. They cannot write. Of their port settings, only the baud and
/// the format of a serial port count; the rest are those of the service's bus. If `service` is an error, each client
/// fails to open with it.
modbus::ClientFactory remote_client_factory(Expected<RunningService> service);

}  // namespace meterbridge::control
