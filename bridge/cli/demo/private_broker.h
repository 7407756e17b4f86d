#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>

#include "bridge/base/socket.h"

namespace meterbridge::cli {

/// Runs a Mosquitto broker for the demo, as a child process on a free loopback port. The broker is killed when this
/// object is destroyed, or when this process ends for any reason.
class PrivateBroker {
public:
    /// Starts the broker and waits until it accepts connections. Mosquitto's output goes to the file `log`. This forks,
    /// so call it from the main thread before any other thread has started.
    static Expected<std::unique_ptr<PrivateBroker>> start(const std::filesystem::path& log);
    PrivateBroker() = default;
    PrivateBroker(const PrivateBroker&) = delete;
    ~PrivateBroker();

    const Endpoint& endpoint() const { return endpoint_; }

private:
    pid_t child_ = 0;
    Endpoint endpoint_{"127.0.0.1", 0};
};

}  // namespace meterbridge::cli
