#pragma once

// Unix stream sockets, in a folder or in Linux's abstract namespace. All are non-blocking. A failure is an `errno`.

#include <sys/types.h>

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "bridge/base/descriptor.h"
#include "bridge/base/expected.h"

namespace meterbridge::control {

/// The path may be longer than a socket address can hold. Everyone who can enter its folder may connect.
Expected<Descriptor, int> listen_at(const std::filesystem::path& file);
/// Fails with EACCES unless this user may read the file's folder. While the listener's queue is full, it keeps trying
/// until `deadline`.
Expected<Descriptor, int> connect_to(const std::filesystem::path& file, Instant deadline);

// An abstract socket has no file and no permissions. It is gone when its process ends.
Expected<Descriptor, int> listen_abstract(const std::string& name);
Expected<Descriptor, int> connect_abstract(const std::string& name, Instant deadline);
/// The names in this network namespace that start with `prefix`.
std::set<std::string> list_abstract_sockets(const std::string& prefix);

/// The process at the other end of a socket, as the kernel reports it.
struct Peer {
    pid_t pid = 0;  ///< 0 if it is in another PID namespace
    uid_t uid = static_cast<uid_t>(-1);
    gid_t gid = static_cast<gid_t>(-1);
    std::vector<gid_t> groups;  ///< the supplementary ones
};

/// A client learns this as soon as it has connected, even if the listener is frozen.
Peer peer_of(int socket);

}  // namespace meterbridge::control
