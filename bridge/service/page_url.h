#pragma once

#include <functional>
#include <optional>
#include <string>

#include "bridge/config/settings.h"

namespace meterbridge::service {

/// The IPv4 address under which others on the local network reach this computer: that of the interface with the default
/// route. Empty in a container with a network of its own, whose address is of no use outside.
std::optional<std::string> lan_address();

/// The link with which a browser on another computer opens the status page. Empty if none is known to work.
/// `own_address` is asked only if the page listens on all addresses.
std::string page_url(const config::HttpSettings& http, const std::function<std::optional<std::string>()>& own_address);

}  // namespace meterbridge::service
