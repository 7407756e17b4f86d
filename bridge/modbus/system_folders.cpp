#include "bridge/modbus/system_folders.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "bridge/base/descriptor.h"
#include "bridge/base/text.h"

namespace meterbridge::modbus {

std::vector<std::filesystem::path> list_folder(const std::filesystem::path& folder) {
    std::vector<std::filesystem::path> entries;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error))
        entries.push_back(entry->path());
    std::ranges::sort(entries);
    return entries;
}

std::string read_system_file(const std::filesystem::path& file) {
    // Anyone may create files in the lock folder. Without O_NONBLOCK, a FIFO there would block the bus for ever.
    const Descriptor opened(::open(file.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW | O_CLOEXEC));
    std::array<char, 4096> bytes{};
    const auto size = opened ? read(opened.get(), bytes.data(), bytes.size()) : 0;
    return size > 0 ? std::string(trimmed({bytes.data(), static_cast<size_t>(size)})) : "";
}

std::filesystem::path real_path_of(const std::filesystem::path& path) {
    std::error_code ignored;
    return std::filesystem::canonical(path, ignored);
}

}  // namespace meterbridge::modbus
