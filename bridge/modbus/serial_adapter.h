#pragma once

// Recognises a USB serial adapter under any of its names. Linux numbers the adapters in the order in which they appear,
// so the one that was /dev/ttyUSB0 can come back as /dev/ttyUSB1. udev's links in /dev/serial stay the same.

#include <optional>
#include <string>
#include <vector>

#include "bridge/modbus/system_folders.h"

namespace meterbridge::modbus {

/// What tells one adapter from the others. A member is empty if Linux does not show it.
struct SerialAdapter {
    std::string tty_name;       ///< the kernel's present name for it, such as `ttyUSB0`
    std::string product;        ///< the USB vendor and product ids, and which port of an adapter with several
    std::string serial_number;  ///< also empty if another adapter has the same, as many cheap ones do
    std::string usb_socket;     ///< where it is plugged in, such as `1-1.2`
    /// Its link in /dev/serial/by-id. If identical adapters compete for that link, the one in /dev/serial/by-path.
    std::string stable_path;
    std::string title;  ///< its maker and product, as it names them itself
};

/// The serial ports that a meter could be on: the USB adapters, and then the built-in UARTs that are not the console.
std::vector<SerialAdapter> list_adapters(const SystemFolders& folders = {});

/// Describes the adapter that `path` leads to now.
SerialAdapter identify_adapter(const std::filesystem::path& path, const SystemFolders& folders = {});

/// Looks for an adapter that `path` once led to, among those that are plugged in now.
std::optional<SerialAdapter> find_adapter(const SerialAdapter& wanted, const std::filesystem::path& path,
                                          const SystemFolders& folders = {});

/// The name to configure in place of a numbered name such as /dev/ttyUSB0. Empty if there is no better name.
std::string better_port_name(const std::filesystem::path& path, const SystemFolders& folders = {});

/// What to do when there is no adapter at `path`. `last_seen` is the adapter that was there, if any. Empty if no other
/// adapter is plugged in either.
std::string missing_adapter_advice(const std::filesystem::path& path, const std::optional<SerialAdapter>& last_seen,
                                   const SystemFolders& folders = {});

/// A warning if `path` still exists, but leads to another adapter than `last_seen`. Otherwise empty.
std::string swapped_adapter_warning(const std::filesystem::path& path, const SerialAdapter& last_seen,
                                    const SystemFolders& folders = {});

}  // namespace meterbridge::modbus
