#include "bridge/service/page_url.h"

#include <ifaddrs.h>
#include <netdb.h>

#include <array>
#include <filesystem>
#include <fstream>
#include <memory>
#include <sstream>

namespace meterbridge::service {

namespace {

/// Empty if there is no default route. The kernel lists the preferred one first.
std::string default_route_interface() {
    std::ifstream routes("/proc/net/route");
    for (std::string line; std::getline(routes, line);) {
        std::string name;
        std::string destination;
        std::istringstream(line) >> name >> destination;
        if (destination == "00000000") return name;
    }
    return {};
}

/// A container is connected by one end of a virtual cable, whose `iflink` is the index of the other end, or by a
/// tunnel.
bool is_virtual_link(const std::string& name) {
    const auto folder = std::filesystem::path("/sys/class/net") / name;
    const auto number_in = [&](const char* file) {
        int number = 0;
        std::ifstream(folder / file) >> number;
        return number;
    };
    std::error_code ignored;
    const int index = number_in("ifindex");
    return index == 0 || index != number_in("iflink") || std::filesystem::exists(folder / "tun_flags", ignored);
}

}  // namespace

std::optional<std::string> lan_address() {
    const auto name = default_route_interface();
    if (name.empty() || is_virtual_link(name)) return std::nullopt;
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) return std::nullopt;
    const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> all(first, freeifaddrs);
    for (const auto* entry = first; entry; entry = entry->ifa_next) {
        if (entry->ifa_name != name || !entry->ifa_addr || entry->ifa_addr->sa_family != AF_INET) continue;
        std::array<char, NI_MAXHOST> text{};
        if (getnameinfo(entry->ifa_addr, sizeof(sockaddr_in), text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) ==
            0)
            return text.data();
    }
    return std::nullopt;
}

std::string page_url(const config::HttpSettings& http, const std::function<std::optional<std::string>()>& own_address) {
    if (!http.enabled) return {};
    if (!http.url.empty()) return http.url;
    if (config::is_loopback(http.listen)) return {};
    const bool listens_everywhere = http.listen.host == "0.0.0.0" || http.listen.host == "::";
    const auto host = listens_everywhere ? own_address() : http.listen.host;
    return host ? "http://" + format_endpoint({*host, http.listen.port}) + "/" : "";
}

}  // namespace meterbridge::service
