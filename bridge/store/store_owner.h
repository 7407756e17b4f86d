#pragma once

// Two bridges may be given the same state folder, at the same time or one after the other. Neither may then deliver the
// other's backlog or take its counters, so a file beside each store says whose it is.

#include <filesystem>
#include <set>
#include <string>

#include "bridge/config/resolved_config.h"

namespace meterbridge::store {

/// What a bridge is recognised by. Users change ports, brokers and prefixes, so no one of them is enough. Each mark is
/// a line of the file, such as `port /dev/ttyUSB0 address 1`.
struct StoreOwner {
    std::set<std::string> marks;

    bool operator==(const StoreOwner&) const = default;
};

StoreOwner store_owner_of(const config::ResolvedConfig& config);

/// The folder of this bridge's store. That is `state_dir`, unless the store there is another bridge's. Then it is a
/// subfolder, such as `bridge-2`.
std::filesystem::path find_own_folder(const std::filesystem::path& state_dir, const StoreOwner& owner);

/// Records the owner of the store in `folder`, which the caller must have open. False if the file cannot be written.
bool record_owner(const std::filesystem::path& folder, const StoreOwner& owner);

std::filesystem::path owner_file(const std::filesystem::path& folder);

}  // namespace meterbridge::store
