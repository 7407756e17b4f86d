#pragma once

// Whom each end of the control socket believes.

#include <sys/types.h>

#include <filesystem>
#include <string>

#include "bridge/control/unix_socket.h"
#include "bridge/modbus/port_settings.h"

namespace meterbridge::control {

/// What the service does for a client.
enum class Rights {
    none,
    read,  ///< reads at the bus's own settings
    all,   ///< also writes, and reads that pause polling
};

struct FolderPermissions {
    uid_t owner = 0;
    gid_t group = 0;
    mode_t mode = 0;
};

/// The rights of a client that the kernel has let into the state folder. If the folder is open to all users, as one
/// that was made with the usual umask is, that alone does not let them switch relays.
Rights rights_of(const Peer& client, const FolderPermissions& folder, uid_t service_user);
Rights rights_of(const Peer& client, const std::filesystem::path& state_dir);

/// The error for a user who may not read the state folder, with the cure.
Error folder_denied(const std::filesystem::path& state_dir, const Peer& service, const modbus::Port& port);

// Any local user can make a socket that looks like a beacon. A command that believed it would show false readings, and
// could give away a meter's password.

/// Whether the process runs as root, as this user, as the user who called sudo, as the package's user `meterbridge`, or
/// with a primary group that this user is in.
bool is_known_user(const Peer& service);
/// Whether the process holds the lock on this serial port. It is then the only way to the meters in any case.
bool holds_lock(const Peer& service, const modbus::Port& port);
/// Whether the process's user has a connection to this gateway.
bool is_connected_to(const Peer& service, const modbus::Port& port);

/// For example `process 812 of the user pi`.
std::string describe_process(const Peer& peer);

}  // namespace meterbridge::control
