#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <filesystem>

#include "bridge/modbus/port_users.h"
#include "bridge/modbus/system_folders.h"
#include "bridge/setup/editor_rules.h"

namespace meterbridge::setup {
namespace {

bool is_in_kernel_folder(const std::filesystem::path& path) {
    const auto text = path.lexically_normal().string();
    return text.starts_with("/proc/") || text.starts_with("/sys/");
}

/// Whether `path` leads through /proc or /sys, as /dev/stdin and /dev/fd/3 do. What is behind such a name can change.
bool leads_through_kernel_folder(std::filesystem::path path) {
    constexpr int max_links = 40;  // Linux's own limit
    std::error_code error;
    path = std::filesystem::absolute(path, error);
    for (int links = 0; links < max_links; ++links) {
        const auto folder = std::filesystem::weakly_canonical(path.parent_path(), error);
        if (is_in_kernel_folder(path) || is_in_kernel_folder(folder / path.filename())) return true;
        path = folder / std::filesystem::read_symlink(path, error);
        if (error) return false;
    }
    return true;
}

bool is_own_terminal(dev_t device) {
    for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        struct stat status {};
        if (fstat(descriptor, &status) == 0 && S_ISCHR(status.st_mode) && status.st_rdev == device) return true;
    }
    return false;
}

/// The numbers are from the kernel's Documentation/admin-guide/devices.txt.
bool is_serial_device(dev_t device) {
    const auto number = major(device);
    if (number == 4) return minor(device) >= 64;  // ttyS; the lower ones are virtual consoles
    if (number == 5) return false;                // tty, console and ptmx
    // ttyACM, ttyUSB and the ports of many boards, such as ttyAMA, are known without /sys, which a container may lack.
    if (number == 166 || number == 188 || number == 204 || modbus::is_pseudo_terminal(device)) return true;
    return modbus::real_path_of(fmt::format("/sys/dev/char/{}:{}/subsystem", number, minor(device))).filename() ==
           "tty";
}

}  // namespace

std::optional<Error> check_editor_port(const modbus::Port& port) {
    if (port.protocol != modbus::Protocol::serial) return std::nullopt;
    struct stat status {};
    const bool is_allowed =
        !leads_through_kernel_folder(port.text) &&
        (stat(port.text.c_str(), &status) != 0 ||
         (S_ISCHR(status.st_mode) && is_serial_device(status.st_rdev) && !is_own_terminal(status.st_rdev)));
    if (is_allowed) return std::nullopt;
    return Error{
        fmt::format("{} is not a serial port; name one from /dev/serial/by-id, or edit the file itself to use it",
                    in_quotes(port.text))};
}

}  // namespace meterbridge::setup
