#pragma once

// The command line's end of the control socket: finding the service that holds a port, and connecting to it.

#include <filesystem>
#include <optional>

#include "bridge/control/channel.h"
#include "bridge/control/protocol.h"

namespace meterbridge::control {

/// How long a command waits for the service, beyond the time that its request takes on the line.
constexpr Duration service_timeout = 10s;

/// A service, and its bus on the port. If several buses share a gateway, `bus` has the devices of all.
struct RunningService {
    std::filesystem::path socket_file;
    ServedBus bus;
    Instant asked_at;  ///< when the search for it began; a frozen service may have answered much later
};

/// Empty if no service holds the port. An error means that one does but cannot be used, so the port must not be opened
/// either: on a gateway, nothing else would keep a second master out.
///
/// A service in another network namespace, such as a container's, is found only in `state_dir`.
Expected<std::optional<RunningService>> find_service(const modbus::Port& port, const std::filesystem::path& state_dir,
                                                     const Flag* stop);

/// A connection on which the service has sent its greeting.
Expected<Channel> connect_to_service(const RunningService& service, const Flag* stop);

/// Whether the service still takes connections, or at least refuses them.
bool is_answering(const RunningService& service, const Flag* stop);

/// Why the service has sent no answer.
Error explain(ChannelFailure failure);

}  // namespace meterbridge::control
