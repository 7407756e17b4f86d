#include "bridge/store/store_owner.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <fstream>

#include "bridge/store/sqlite_store.h"

namespace meterbridge::store {
namespace {

constexpr int max_bridges_in_folder = 64;

/// Two containers can each know a different adapter as /dev/ttyUSB0, but the kernel's device numbers differ. Empty if
/// the adapter is unplugged, or if the port's own name identifies it.
std::optional<std::string> adapter_of(const modbus::Port& port) {
    if (port.protocol != modbus::Protocol::serial || port.text.starts_with("/dev/serial/")) return std::nullopt;
    struct stat status {};
    if (stat(port.text.c_str(), &status) != 0 || !S_ISCHR(status.st_mode)) return std::nullopt;
    return fmt::format("{}:{}", major(status.st_rdev), minor(status.st_rdev));
}

/// Empty if there is no store in the folder, or if its owner is not recorded, as in a store of format 1.
StoreOwner read_owner(const std::filesystem::path& folder) {
    StoreOwner owner;
    const auto text = yaml::read_small_file(owner_file(folder));
    if (!text || !may_have_store(folder)) return owner;
    for (const auto& line : split(*text, '\n')) {
        if (line.starts_with("broker ") || line.starts_with("port ") || line.starts_with("adapter "))
            owner.marks.insert(line);
    }
    return owner;
}

/// How well a recorded owner matches this bridge, from least to most.
enum class Match { none, unrecorded, same_topics, same_meter, certain };

Match compare_owners(const StoreOwner& recorded, const StoreOwner& own) {
    if (recorded.marks.empty()) return Match::unrecorded;
    const auto shares = [&](std::string_view kind) {
        return std::ranges::any_of(own.marks, [&](const std::string& mark) {
            return mark.starts_with(kind) && recorded.marks.contains(mark);
        });
    };
    if (shares("broker")) return shares("port") || shares("adapter") ? Match::certain : Match::same_topics;
    // The kernel reuses device numbers, so a number can only tell two ports of the same name apart.
    const auto is_adapter = [](const std::string& mark) { return mark.starts_with("adapter"); };
    const bool can_compare =
        std::ranges::any_of(own.marks, is_adapter) && std::ranges::any_of(recorded.marks, is_adapter);
    return shares("port") && (shares("adapter") || !can_compare) ? Match::same_meter : Match::none;
}

}  // namespace

std::filesystem::path owner_file(const std::filesystem::path& folder) { return folder / "meterbridge.owner"; }

StoreOwner store_owner_of(const config::ResolvedConfig& config) {
    StoreOwner owner;
    const auto& mqtt = config.settings.mqtt;
    for (const auto& url : mqtt.urls)
        owner.marks.insert(fmt::format("broker {} prefix {}", printable(config::format_broker_url(url)), mqtt.prefix));
    for (const auto& bus : config.buses) {
        const auto& port = bus.settings.port_settings.port;
        const auto adapter = adapter_of(port);
        for (const auto& device : bus.devices) {
            owner.marks.insert(fmt::format("port {} address {}", printable(port.text), device->settings.address));
            if (adapter) owner.marks.insert(fmt::format("adapter {} address {}", *adapter, device->settings.address));
        }
    }
    return owner;
}

std::filesystem::path find_own_folder(const std::filesystem::path& state_dir, const StoreOwner& owner) {
    auto best_folder = state_dir;
    auto best_match = Match::none;
    for (int number = 1; number <= max_bridges_in_folder; ++number) {
        const auto folder = number == 1 ? state_dir : state_dir / fmt::format("bridge-{}", number);
        const auto match = compare_owners(read_owner(folder), owner);
        // A store that is in use is this bridge's only if the match is certain: the process before it is still
        // stopping.
        const bool is_doubtful = match == Match::same_topics || match == Match::same_meter;
        if (match <= best_match || (is_doubtful && is_in_use(folder))) continue;
        best_folder = folder;
        best_match = match;
        if (match == Match::certain) break;
    }
    return best_folder;
}

bool record_owner(const std::filesystem::path& folder, const StoreOwner& owner) {
    if (read_owner(folder) == owner) return true;
    const auto file = owner_file(folder);
    const auto new_file = file.string() + ".new";
    std::ofstream stream(new_file);
    stream
        << "# The bridge that meterbridge.db belongs to. If you delete this file, the next bridge to start takes it.\n";
    for (const auto& mark : owner.marks) stream << mark << '\n';
    stream.close();
    std::error_code failure;
    if (stream) std::filesystem::rename(new_file, file, failure);
    if (stream && !failure) return true;
    std::filesystem::remove(new_file, failure);
    return false;
}

}  // namespace meterbridge::store
