#pragma once

#include <optional>
#include <string>

#include "bridge/base/descriptor.h"
#include "bridge/config/settings.h"

namespace meterbridge::mqtt {

/// Finds out why a connection to the broker failed. Paho reports every failure below the MQTT layer as "TCP/TLS connect
/// failure", so this function makes its own connection to learn whether the host name, the port or a certificate is
/// wrong. Returns a message for the user, or nothing if TCP and TLS work.
std::optional<std::string> diagnose_connection(const config::BrokerUrl& url, const config::TlsSettings& tls,
                                               const Flag& stop);

}  // namespace meterbridge::mqtt
