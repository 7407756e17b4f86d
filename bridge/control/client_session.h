#pragma once

#include <filesystem>
#include <memory>

#include "bridge/control/channel.h"
#include "bridge/control/trust.h"

namespace meterbridge::service {
class Service;
}

namespace meterbridge::control {

/// Answers the requests of one client, and blocks until the client has gone or fallen idle, or `stop` is raised. It
/// returns as soon as it has submitted a write. The service then holds `channel` until it has sent the result.
void serve_client(service::Service& service, const std::filesystem::path& state_dir, Rights rights,
                  const std::shared_ptr<Channel>& channel, const Flag& stop);

}  // namespace meterbridge::control
