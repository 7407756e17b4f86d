#include "bridge/modbus/port_users.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <set>

namespace meterbridge::modbus {
namespace {

namespace fs = std::filesystem;

/// Whether `descriptor`, an entry of /proc/PID/fd, is the master side of the pseudo-terminal `port`.
bool is_master_side(const fs::path& descriptor, const struct stat& port) {
    constexpr std::string_view key = "tty-index:";
    const auto info = read_system_file(descriptor.parent_path().parent_path() / "fdinfo" / descriptor.filename());
    const auto at = info.find(key);
    if (at == std::string::npos) return true;  // an old kernel does not tell, and a false alarm is the greater harm
    return parse_integer(trimmed(split(info.substr(at + key.size()), '\n').front())) == minor(port.st_rdev);
}

bool has_port_open(const fs::path& process, const fs::path& real_path, const struct stat& port) {
    const bool pseudo = is_pseudo_terminal(port.st_rdev);
    bool is_open = false;
    std::vector<fs::path> masters;
    for (const auto& descriptor : list_folder(process / "fd")) {
        std::error_code ignored;
        const auto target = fs::read_symlink(descriptor, ignored);
        // Look closer only at devices: stat() on a file of a dead network drive would block.
        if (target != real_path && target.string().find("/dev/") == std::string::npos) continue;
        if (pseudo && target.filename() == "ptmx") masters.push_back(descriptor);
        struct stat file {};
        if (stat(descriptor.c_str(), &file) != 0 || !S_ISCHR(file.st_mode)) continue;
        // Each container numbers its pseudo-terminals from 0, so for those the file system must be the same too.
        is_open |= file.st_rdev == port.st_rdev && (!pseudo || file.st_dev == port.st_dev);
    }
    return is_open && std::ranges::none_of(masters, [&](const auto& master) { return is_master_side(master, port); });
}

/// Unlike a process's open files, its controlling terminal is shown to every user.
bool is_controlled_by(const fs::path& process, const struct stat& port) {
    if (is_pseudo_terminal(port.st_rdev)) return false;  // the number could be that of another container's terminal
    // The line is "PID (NAME) STATE PPID PGRP SESSION TTY_NR ...", and NAME may contain spaces and brackets.
    const auto line = read_system_file(process / "stat");
    const auto fields = split(line.substr(line.rfind(')') + 1), ' ');
    return fields.size() > 5 && parse_integer(fields[5]) == static_cast<int64_t>(port.st_rdev);
}

/// The process that a UUCP lock file names, unless it has ended and left the file behind.
std::optional<int64_t> lock_file_owner(const fs::path& file) {
    const auto text = read_system_file(file);
    const auto pid = parse_integer(text.substr(0, text.find_first_not_of("0123456789")));
    if (!pid || *pid <= 0 || *pid > INT32_MAX || *pid == getpid()) return std::nullopt;
    const bool exists = kill(static_cast<pid_t>(*pid), 0) == 0 || errno == EPERM;  // signal 0 sends nothing
    return exists ? pid : std::nullopt;
}

}  // namespace

bool is_pseudo_terminal(dev_t device) { return major(device) >= 136 && major(device) <= 143; }

Strings find_port_users(const fs::path& path, const SystemFolders& folders) {
    struct stat port {};
    if (stat(path.c_str(), &port) != 0 || !S_ISCHR(port.st_mode)) return {};
    const auto real_path = real_path_of(path);
    const auto self = real_path_of(folders.proc / "self").filename();
    std::set<int64_t> pids;
    for (const auto& process : list_folder(folders.proc)) {
        const auto pid = parse_integer(process.filename().string());
        if (!pid || process.filename() == self) continue;
        if (has_port_open(process, real_path, port) || is_controlled_by(process, port)) pids.insert(*pid);
    }
    for (const auto& name : {path.filename(), real_path.filename()}) {
        if (const auto pid = lock_file_owner(folders.locks / ("LCK.." + name.string()))) pids.insert(*pid);
    }
    Strings users;
    for (const auto pid : pids) {
        const auto name = read_system_file(folders.proc / std::to_string(pid) / "comm");
        users.push_back(fmt::format("{} (pid {})", name.empty() ? "a program" : printable(name), pid));
    }
    return users;
}

bool is_kernel_console(const std::string& tty_name, const SystemFolders& folders) {
    const auto consoles = split(read_system_file(folders.sys / "class/tty/console/active"), ' ');
    return !tty_name.empty() && std::ranges::count(consoles, tty_name) > 0;
}

}  // namespace meterbridge::modbus
