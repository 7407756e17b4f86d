#include "bridge/modbus/serial_adapter.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>

#include "bridge/base/text.h"
#include "bridge/modbus/port_users.h"

namespace meterbridge::modbus {
namespace {

namespace fs = std::filesystem;

bool is_present(const fs::path& path) { return !real_path_of(path).empty(); }

/// The folder of devices that `path` belongs to. A container may have the host's /dev at /host/dev, for example.
fs::path device_folder_of(const fs::path& path, const SystemFolders& folders) {
    const auto parent = path.parent_path();
    if (parent.parent_path().filename() == "serial") return parent.parent_path().parent_path();
    return parent.filename() == "dev" || is_present(parent / "serial") ? parent : folders.dev;
}

/// The first link in `folder` that leads to `device`, or an empty text.
std::string link_to(const fs::path& device, const fs::path& folder) {
    const auto target = real_path_of(device);
    for (const auto& link : list_folder(folder)) {
        if (!target.empty() && real_path_of(link) == target) return link;
    }
    return {};
}

/// Reads a terminal's USB identity. In sysfs, the terminal is below its USB interface, and that is below the adapter.
SerialAdapter read_usb_identity(const fs::path& terminal) {
    SerialAdapter adapter{.tty_name = terminal.filename()};
    const auto device = real_path_of(terminal / "device");
    std::string interface;
    for (auto folder = device; folder.has_relative_path(); folder = folder.parent_path()) {
        if (interface.empty()) interface = read_system_file(folder / "bInterfaceNumber");
        const auto vendor = read_system_file(folder / "idVendor");
        if (vendor.empty()) continue;
        adapter.product = fmt::format("{}:{} {}.{}", vendor, read_system_file(folder / "idProduct"), interface,
                                      read_system_file(device / "port_number"));
        adapter.serial_number = read_system_file(folder / "serial");
        adapter.usb_socket = folder.filename();
        adapter.title = trimmed(read_system_file(folder / "manufacturer") + " " + read_system_file(folder / "product"));
        break;
    }
    return adapter;
}

/// The USB adapters that sysfs shows, with their links under `dev`.
std::vector<SerialAdapter> list_usb_adapters(const fs::path& dev, const SystemFolders& folders) {
    std::vector<SerialAdapter> found;
    for (const auto& terminal : list_folder(folders.sys / "class/tty")) {
        // To save time, skip the dozens of virtual consoles (tty1) and built-in UARTs (ttyS0).
        if (terminal.filename().string().find_first_not_of("tyS0123456789") == std::string::npos) continue;
        if (auto adapter = read_usb_identity(terminal); !adapter.product.empty()) found.push_back(std::move(adapter));
    }
    auto adapters = found;
    for (auto& adapter : adapters) {
        const auto is_identical = [&](const SerialAdapter& other) {
            return other.product == adapter.product && other.serial_number == adapter.serial_number;
        };
        if (std::ranges::count_if(found, is_identical) > 1) {
            adapter.serial_number.clear();
        } else {
            adapter.stable_path = link_to(dev / adapter.tty_name, dev / "serial/by-id");
        }
        if (adapter.stable_path.empty()) adapter.stable_path = link_to(dev / adapter.tty_name, dev / "serial/by-path");
    }
    return adapters;
}

/// The kernel's name for the port at `path`. The device number decides, because Docker can give a port any name.
std::string tty_name_of(const fs::path& path, const SystemFolders& folders) {
    struct stat status {};
    fs::path terminal;
    if (stat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode)) {
        terminal =
            real_path_of(folders.sys / fmt::format("dev/char/{}:{}", major(status.st_rdev), minor(status.st_rdev)));
    }
    return (terminal.empty() ? real_path_of(path) : terminal).filename();
}

/// Says where an adapter is now, and how to reach it there.
std::string new_name_advice(const SerialAdapter& adapter, const fs::path& dev) {
    const auto device = (dev / adapter.tty_name).string();
    if (!adapter.stable_path.empty()) {
        return fmt::format("is now {}: set port to {}, which stays the same when the adapter is replugged",
                           real_path_of(adapter.stable_path).string(), adapter.stable_path);
    }
    if (is_present(device))
        return fmt::format("is now {}: set port to that, or give the adapter a fixed name with a udev rule", device);
    return fmt::format(
        "is now {} on the host, which this container cannot reach: restart the container, and see \"Replugging\" in "
        "docs/deployment.md",
        adapter.tty_name);
}

}  // namespace

std::vector<SerialAdapter> list_adapters(const SystemFolders& folders) {
    auto adapters = list_usb_adapters(folders.dev, folders);
    // A container can see all of the host's adapters in sysfs, but open only those that it was given.
    std::erase_if(adapters, [&](const SerialAdapter& adapter) {
        return adapter.stable_path.empty() && !is_present(folders.dev / adapter.tty_name);
    });
    const auto add = [&](SerialAdapter adapter) {
        if (std::ranges::count(adapters, adapter.tty_name, &SerialAdapter::tty_name) == 0)
            adapters.push_back(std::move(adapter));
    };
    for (const auto& link : list_folder(folders.dev / "serial/by-id")) {
        if (is_present(link)) add({.tty_name = tty_name_of(link, folders), .stable_path = link});
    }
    for (const auto& terminal : list_folder(folders.sys / "class/tty")) {
        // Only a UART has a type, and that is 0 if Linux has reserved the name without finding the hardware.
        const auto type = read_system_file(terminal / "type");
        const std::string name = terminal.filename();
        if (!type.empty() && type != "0" && is_present(folders.dev / name) && !is_kernel_console(name, folders))
            add({.tty_name = name, .title = "Built-in serial port"});
    }
    return adapters;
}

SerialAdapter identify_adapter(const fs::path& path, const SystemFolders& folders) {
    const auto dev = device_folder_of(path, folders);
    const auto name = tty_name_of(path, folders);
    const auto adapters = list_usb_adapters(dev, folders);
    const auto found = std::ranges::find(adapters, name, &SerialAdapter::tty_name);
    if (found != adapters.end()) return *found;
    return {.tty_name = name, .stable_path = link_to(path, dev / "serial/by-id")};
}

std::optional<SerialAdapter> find_adapter(const SerialAdapter& wanted, const fs::path& path,
                                          const SystemFolders& folders) {
    if (wanted.product.empty()) {  // without sysfs, only udev's link identifies the adapter
        if (!is_present(wanted.stable_path)) return std::nullopt;
        return SerialAdapter{.tty_name = tty_name_of(wanted.stable_path, folders), .stable_path = wanted.stable_path};
    }
    for (const auto& adapter : list_usb_adapters(device_folder_of(path, folders), folders)) {
        const bool has_numbers = !wanted.serial_number.empty() && !adapter.serial_number.empty();
        const bool is_same =
            has_numbers ? adapter.serial_number == wanted.serial_number : adapter.usb_socket == wanted.usb_socket;
        if (adapter.product == wanted.product && is_same) return adapter;
    }
    return std::nullopt;
}

std::string better_port_name(const fs::path& path, const SystemFolders& folders) {
    // Any other name, such as a link from a udev rule, is the user's own choice.
    if (!path.filename().string().starts_with("tty")) return {};
    return identify_adapter(path, folders).stable_path;
}

std::string missing_adapter_advice(const fs::path& path, const std::optional<SerialAdapter>& last_seen,
                                   const SystemFolders& folders) {
    const auto dev = device_folder_of(path, folders);
    if (const auto adapter = last_seen ? find_adapter(*last_seen, path, folders) : std::nullopt) {
        // udev makes its links a moment after the adapter has appeared, so `path` may be about to come back.
        const bool awaits_links = adapter->stable_path.empty() && !last_seen->stable_path.empty();
        const bool has_old_name = adapter->stable_path == path || adapter->tty_name == path.filename();
        return awaits_links || has_old_name ? "" : "The same adapter " + new_name_advice(*adapter, dev);
    }
    Strings others;
    for (const auto& link : list_folder(dev / "serial/by-id")) {
        if (const auto device = real_path_of(link); !device.empty())
            others.push_back(fmt::format("{} ({})", link.string(), device.filename().string()));
    }
    if (others.empty()) return {};
    return "Plug the adapter in, or set port to its name if it is among those that are plugged in: " + joined(others);
}

std::string swapped_adapter_warning(const fs::path& path, const SerialAdapter& last_seen,
                                    const SystemFolders& folders) {
    const auto adapter = find_adapter(last_seen, path, folders);
    const auto present = identify_adapter(path, folders);
    // Without serial numbers, an adapter of the same product may be the earlier one in another socket.
    const bool has_numbers = !present.serial_number.empty() && !last_seen.serial_number.empty();
    const bool differs =
        present.product != last_seen.product || (has_numbers && present.serial_number != last_seen.serial_number);
    const bool has_products = !present.product.empty() && !last_seen.product.empty();
    if (adapter ? adapter->tty_name == present.tty_name : !(has_products && differs)) return {};
    return fmt::format("{} is another adapter than before, so other meters may answer. The earlier adapter {}",
                       path.string(),
                       adapter ? new_name_advice(*adapter, device_folder_of(path, folders))
                               : "is unplugged: plug it in again, unless you have replaced it");
}

}  // namespace meterbridge::modbus
