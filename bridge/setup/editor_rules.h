#pragma once

// What an editor in the browser may not do: make the bridge read or write other files than its configuration, show its
// environment, or send the broker's password to another host.

#include <optional>
#include <vector>

#include "bridge/base/expected.h"
#include "bridge/modbus/port_settings.h"
#include "bridge/setup/key_kinds.h"
#include "bridge/yaml/document.h"

namespace meterbridge::setup {

/// The error if an editor may not use `port`. Gateways, serial ports, pseudo-terminals and paths that do not exist yet
/// are allowed. The port is not opened, as that alone starts a device such as /dev/watchdog.
std::optional<Error> check_editor_port(const modbus::Port& port);

/// Reports each value of a draft that an editor may not put in the saved file. It opens no file
/// that the draft names. `hidden` are the values of the draft that the editor has not seen, with their placeholders.
void check_editor_rules(const yaml::Node& saved_root, const yaml::Node& draft_root,
                        const std::vector<KeyedValue>& hidden, yaml::Problems& problems);

}  // namespace meterbridge::setup
