#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace meterbridge::modbus {

/// Where Linux describes its devices and processes. Tests put temporary folders in their place.
struct SystemFolders {
    std::filesystem::path dev = "/dev";
    std::filesystem::path sys = "/sys";
    std::filesystem::path proc = "/proc";
    std::filesystem::path locks = "/var/lock";
};

// Devices and processes come and go while they are looked at, so these return an empty result instead of failing.

/// The entries of `folder`, sorted by name.
std::vector<std::filesystem::path> list_folder(const std::filesystem::path& folder);
/// The first 4 KiB of a file, without the white space around them.
std::string read_system_file(const std::filesystem::path& file);
/// `path` with all its links resolved.
std::filesystem::path real_path_of(const std::filesystem::path& path);

}  // namespace meterbridge::modbus
