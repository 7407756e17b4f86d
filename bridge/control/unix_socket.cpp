#include "bridge/control/unix_socket.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>
#include <cstddef>
#include <fstream>
#include <thread>
#include <tuple>

namespace meterbridge::control {
namespace {

constexpr int listen_queue_size = 64;

/// Makes a socket, and calls bind() or connect() on it. An abstract name starts with a zero byte.
template <class Call>
Expected<Descriptor, int> socket_with(const std::string& name, const Call& bind_or_connect) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (name.size() >= sizeof address.sun_path) return tl::unexpected(ENAMETOOLONG);
    name.copy(address.sun_path, name.size());
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
    Descriptor opened(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!opened || bind_or_connect(opened.get(), reinterpret_cast<const sockaddr*>(&address), size) != 0)
        return tl::unexpected(errno);
    return opened;
}

Expected<Descriptor, int> listen_named(const std::string& name) {
    auto listener = socket_with(name, ::bind);
    if (listener && listen(listener->get(), listen_queue_size) != 0) return tl::unexpected(errno);
    return listener;
}

Expected<Descriptor, int> connect_named(const std::string& name, Instant deadline) {
    while (true) {
        auto connection = socket_with(name, ::connect);
        if (connection || connection.error() != EAGAIN || steady_now() >= deadline) return connection;
        std::this_thread::sleep_for(10ms);  // poll() cannot wait for room in a Unix socket's queue
    }
}

Descriptor open_folder_of(const std::filesystem::path& file) {
    return Descriptor(open(file.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

/// A path of `file` that fits into a socket address for as long as `folder` is open.
std::string short_path(const std::filesystem::path& file, const Descriptor& folder) {
    if (file.native().size() < sizeof(sockaddr_un::sun_path)) return file;
    return fmt::format("/proc/self/fd/{}/{}", folder.get(), file.filename().string());
}

}  // namespace

Expected<Descriptor, int> listen_at(const std::filesystem::path& file) {
    const auto folder = open_folder_of(file);
    if (!folder) return tl::unexpected(errno);
    auto listener = listen_named(short_path(file, folder));
    // Connecting needs write permission, which the umask has taken from the folder's group. If this fails, as it does
    // on a file system without modes, the owner can still connect.
    if (listener) std::ignore = fchmodat(folder.get(), file.filename().c_str(), 0666, AT_SYMLINK_NOFOLLOW);
    return listener;
}

Expected<Descriptor, int> connect_to(const std::filesystem::path& file, Instant deadline) {
    const auto folder = open_folder_of(file);
    if (!folder) return tl::unexpected(errno);
    return connect_named(short_path(file, folder), deadline);
}

Expected<Descriptor, int> listen_abstract(const std::string& name) { return listen_named('\0' + name); }

Expected<Descriptor, int> connect_abstract(const std::string& name, Instant deadline) {
    return connect_named('\0' + name, deadline);
}

std::set<std::string> list_abstract_sockets(const std::string& prefix) {
    std::set<std::string> names;
    // The kernel can skip a line if another socket is closed while the table is read, so it is read twice.
    for (int pass = 0; pass < 2; ++pass) {
        std::ifstream table("/proc/self/net/unix");
        for (std::string line; std::getline(table, line);) {
            if (const auto at = line.find(" @" + prefix); at != std::string::npos) names.insert(line.substr(at + 2));
        }
    }
    return names;
}

Peer peer_of(int socket) {
    ucred credentials{};
    socklen_t size = sizeof credentials;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &credentials, &size) != 0) return {};
    Peer peer{credentials.pid, credentials.uid, credentials.gid};
    size = 0;
    getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);  // only tells the size
    peer.groups.resize(size / sizeof(gid_t));
    if (getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, peer.groups.data(), &size) != 0) peer.groups.clear();
    return peer;
}

}  // namespace meterbridge::control
