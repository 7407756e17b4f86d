#include "bridge/mqtt/paho_socket.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <filesystem>

#include "bridge/base/text.h"

namespace meterbridge::mqtt {

std::map<std::string, int> PahoSocketFinder::connections() const {
    std::map<std::string, int> found;
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored)) {
        const auto descriptor = static_cast<int>(parse_integer(entry.path().filename().string()).value_or(-1));
        // An IPv4 address fits too, and has its family and port in the same places.
        struct {
            sockaddr_in6 local;
            sockaddr_in6 peer;
        } ends{};
        socklen_t local_size = sizeof ends.local;
        socklen_t peer_size = sizeof ends.peer;
        if (getsockname(descriptor, reinterpret_cast<sockaddr*>(&ends.local), &local_size) != 0 ||
            getpeername(descriptor, reinterpret_cast<sockaddr*>(&ends.peer), &peer_size) != 0) {
            continue;
        }
        const bool is_ip = ends.peer.sin6_family == AF_INET || ends.peer.sin6_family == AF_INET6;
        if (is_ip && ntohs(ends.peer.sin6_port) == broker_port_)
            found[{reinterpret_cast<const char*>(&ends), sizeof ends}] = descriptor;
    }
    return found;
}

Descriptor PahoSocketFinder::find() const {
    auto added = connections();
    std::erase_if(added, [&](const auto& connection) { return before_.contains(connection.first); });
    return added.size() == 1 ? Descriptor(fcntl(added.begin()->second, F_DUPFD_CLOEXEC, 0)) : Descriptor();
}

}  // namespace meterbridge::mqtt
