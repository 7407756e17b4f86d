#include "bridge/control/trust.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <set>
#include <sstream>

#include "bridge/base/text.h"
#include "bridge/yaml/variables.h"

namespace meterbridge::control {
namespace {

std::string user_name(uid_t uid) {
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> strings{};
    getpwuid_r(uid, &entry, strings.data(), strings.size(), &found);
    return found ? found->pw_name : std::to_string(uid);
}

/// Whether any line of a table in /proc, split at its spaces, satisfies `matches`.
template <class Predicate>
bool has_row(const char* file, const Predicate& matches) {
    std::ifstream table(file);
    for (std::string line; std::getline(table, line);) {
        std::istringstream words(line);
        if (matches(Strings(std::istream_iterator<std::string>(words), {}))) return true;
    }
    return false;
}

/// As /proc/net/tcp shows it: the address as 32-bit numbers in this machine's byte order, and then the port.
std::string kernel_endpoint(const std::string& address, uint16_t port) {
    const bool is_ipv6 = address.find(':') != std::string::npos;
    std::array<uint32_t, 4> parts{};
    inet_pton(is_ipv6 ? AF_INET6 : AF_INET, address.substr(0, address.find('%')).c_str(), parts.data());
    std::string text;
    for (size_t i = 0; i < (is_ipv6 ? parts.size() : 1); ++i) text += fmt::format("{:08X}", parts.at(i));
    return fmt::format("{}:{:04X}", text, port);
}

}  // namespace

Rights rights_of(const Peer& client, const FolderPermissions& folder, uid_t service_user) {
    if (client.uid == 0 || client.uid == service_user || client.uid == folder.owner) return Rights::all;
    const bool is_in_group = client.gid == folder.group || std::ranges::count(client.groups, folder.group) > 0;
    if (is_in_group) return (folder.mode & S_IRGRP) != 0 ? Rights::all : Rights::none;
    // If others cannot enter the folder, an access control list has let this user in.
    if ((folder.mode & S_IXOTH) == 0) return Rights::all;
    return (folder.mode & S_IROTH) != 0 ? Rights::read : Rights::none;
}

Rights rights_of(const Peer& client, const std::filesystem::path& state_dir) {
    struct stat folder {};
    if (stat(state_dir.c_str(), &folder) != 0) return Rights::none;
    return rights_of(client, {folder.st_uid, folder.st_gid, folder.st_mode}, geteuid());
}

Error folder_denied(const std::filesystem::path& state_dir, const Peer& service, const modbus::Port& port) {
    const auto user = user_name(service.uid);
    std::string group_cure = "or let this user read that folder";
    if (struct stat folder{}; stat(state_dir.c_str(), &folder) == 0 && (folder.st_mode & S_IRGRP) != 0) {
        group entry{};
        group* found = nullptr;
        std::array<char, 4096> strings{};
        getgrgid_r(folder.st_gid, &entry, strings.data(), strings.size(), &found);
        group_cure = "or add this user to the group " + (found ? found->gr_name : std::to_string(folder.st_gid));
    }
    return {fmt::format(
        "{} is in use by the running bridge, which serves only users who may read its state folder, {}. Run the "
        "command with sudo{}, {}.",
        port.text, printable(state_dir.string()), service.uid == 0 ? "" : " or as the user " + user, group_cure)};
}

bool is_known_user(const Peer& service) {
    return service.uid == 0 || service.uid == geteuid() ||
           yaml::environment("SUDO_UID") == std::to_string(service.uid) || user_name(service.uid) == "meterbridge" ||
           service.gid == getegid() || group_member(service.gid) != 0;
}

bool holds_lock(const Peer& service, const modbus::Port& port) {
    struct stat device {};
    if (port.protocol != modbus::Protocol::serial || service.pid == 0 || stat(port.text.c_str(), &device) != 0)
        return false;
    const auto file = fmt::format("{:02x}:{:02x}:{}", major(device.st_dev), minor(device.st_dev), device.st_ino);
    // 1: FLOCK ADVISORY WRITE 812 00:05:417 0 EOF
    return has_row("/proc/locks", [&](const Strings& row) {
        return row.size() > 5 && row[1] == "FLOCK" && row[3] == "WRITE" && row[4] == std::to_string(service.pid) &&
               row[5] == file;
    });
}

bool is_connected_to(const Peer& service, const modbus::Port& port) {
    if (port.protocol == modbus::Protocol::serial) return false;
    std::set<std::string> endpoints;
    for (const auto& address : host_addresses(port.endpoint, nullptr))
        endpoints.insert(kernel_endpoint(address, port.endpoint.port));
    // 0: LOCAL REMOTE STATE QUEUES TIMER RETRANSMITS UID ..., where the state 01 is "established"
    const auto matches = [&](const Strings& row) {
        return row.size() > 7 && endpoints.contains(row[2]) && row[3] == "01" && row[7] == std::to_string(service.uid);
    };
    return has_row("/proc/self/net/tcp", matches) || has_row("/proc/self/net/tcp6", matches);
}

std::string describe_process(const Peer& peer) {
    const auto process = peer.pid == 0 ? "a process" : fmt::format("process {}", peer.pid);
    return fmt::format("{} of the user {}", process, user_name(peer.uid));
}

}  // namespace meterbridge::control
