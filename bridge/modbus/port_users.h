#pragma once

// Finds the other programs that use a serial port. A lock stops only programs that ask for it, and Linux lets any
// number of programs have a port open. Each of them then receives a random part of the meters' replies.

#include <sys/types.h>

#include "bridge/base/text.h"
#include "bridge/modbus/system_folders.h"

namespace meterbridge::modbus {

/// The other processes that use the port at `path`, each like `minicom (pid 812)`. These are found:
///
/// - a process that has the port open, if /proc shows its open files: one of this user's, or any for root;
/// - a process whose controlling terminal is the port, such as a getty, if /proc lists it;
/// - a living process that is named in the port's UUCP lock file, such as /var/lock/LCK..ttyUSB0.
///
/// The program that provides a pseudo-terminal, such as socat or the simulator, does not count.
Strings find_port_users(const std::filesystem::path& path, const SystemFolders& folders = {});

/// Whether the kernel writes its messages to the port with this name, such as `ttyS0`.
bool is_kernel_console(const std::string& tty_name, const SystemFolders& folders = {});

/// Whether this device number belongs to a device in /dev/pts.
bool is_pseudo_terminal(dev_t device);

}  // namespace meterbridge::modbus
