#pragma once

#include <optional>
#include <string>

#include "bridge/base/descriptor.h"
#include "bridge/config/settings.h"

namespace meterbridge::mqtt {

/// Paho reports every failure below MQTT as "TCP/TLS connect failure". This connects once more, to say whether it is
/// the name, the port or which certificate. Nothing if TCP and TLS are sound.
std::optional<std::string> diagnose_connection(const config::BrokerUrl& url, const config::TlsSettings& tls,
                                               const Flag& stop);

}  // namespace meterbridge::mqtt
