#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>

#include "bridge/base/socket.h"

namespace meterbridge::cli {

/// A Mosquitto on a free loopback port that ends with this object, or with the process however that ends.
class PrivateBroker {
public:
    /// Call it from the main thread, before any other starts. Mosquitto's output goes to `log`.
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
